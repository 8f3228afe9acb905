"""Keys in the files that people already have. Each file in keys/ holds the subscriber of the ciphered traces."""
import json
import re

from support import ROOT, TRACES, Case, main, report, run

CIPHERED = TRACES / "ciphered/nas-ciphered-nea2.pcap"
FOLDER = ROOT / "tests/cli/keys"
K, OP, OPC = "465b5ce8b199b49faa5f0a2ee238a6bc", "cdc202d5123e20f62b6d676ac72cb318", "cd63cb71954a9f4e48a5994e37a02baf"


class KeyFormats(Case):
    def assert_no_key(self, done):
        shown = re.sub(r"[ :]", "", done.stdout + done.stderr).lower()
        for key in (K, OP, OPC):
            self.assertFalse([at for at in range(25) if key[at:at + 8] in shown], done.stderr)

    def test_when_saved_on_windows_then_each_syntax_deciphers_the_capture(self):
        clean = report("check", CIPHERED, "--keys", TRACES / "keys/keys.csv")
        self.assertEqual((clean["verdict"], report("check", CIPHERED)["verdict"]), ("PASS", "INCONC"))
        for name in ("open5gs-lines.json", "free5gc.csv", "ueransim.yaml", "srsran-ue.conf", "oai-nr-ue.conf"):
            with self.subTest(name):
                saved = self.write("keys", (FOLDER / name).read_text().replace("\n", "\r\n").encode("utf-16"))
                self.assertEqual(report("check", CIPHERED, "--keys", saved), clean)

    def test_when_op_and_opc_are_mixed_up_then_the_value_is_used_and_one_warning_says_so(self):
        for column, value, words in (("op", OPC, "as OP works as OPc"), ("opc", OP, "as OPc works as OP,")):
            keys = self.write("keys.csv", f"imsi,k,{column}\n001010000000001,{K},{value}\n")
            done = run("check", CIPHERED, CIPHERED, "--keys", keys, "--json", "-")
            self.assertEqual((done.returncode, done.stderr.count(words)), (0, 1), done.stderr)
            self.assertEqual([words in warning for warning in json.loads(done.stdout)["warnings"]], [True])
            self.assert_no_key(done)

    def test_when_a_key_is_typed_where_a_file_belongs_then_no_error_repeats_it(self):
        groups = [K[at:at + 8] for at in range(0, 32, 8)]
        cut = self.write("cut.json", '{"imsi": "001010000000001", "k": "' + K)
        for arguments in (["--keys", K], ["--keys", "0x" + K.upper(), OPC], ["--keys", " ".join(groups)],
                          ["--keys", *groups], [f"--keys=*,{K},{OPC}"], [f"--key={K}"], ["--baseline", cut],
                          ["--keys", cut], ["--rules", FOLDER / "ueransim.yaml"]):
            with self.subTest(arguments):
                done = run("check", CIPHERED, *arguments)
                self.assert_refused(done)
                self.assert_no_key(done)
        self.assert_refused(run("check", self.tmp / K / "a.pcap"), K)

    def test_when_a_key_file_is_named_as_a_report_then_it_stays(self):
        for file in FOLDER.iterdir():
            with self.subTest(file.name):
                copy = self.write("sims", file.read_bytes())
                self.assert_refused(run("merge", ROOT / "tests/cli/stored/schema-1.json", "--json", copy), "a key file")


if __name__ == "__main__":
    main()
