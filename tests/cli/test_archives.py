"""Captures in zip and tar archives."""
import gzip
import hashlib
import io
import json
import os
import random
import resource
import struct
import tarfile
import zipfile

from support import TRACES, Case, facts, main, report, run

GOOD = (TRACES / "emergency-call.pcap").read_bytes()
BAD = (TRACES / "emergency-call-wrong-cause.pcap").read_bytes()
TEST = ["--test", "38.508-1/4.9.11"]
MEMBERS = {"logs/good.pcap": GOOD, "logs/amf.log": b"started\n" * 9, "logs/größe": gzip.compress(BAD),
           "__MACOSX/logs/._good.pcap": b"\0\5\x16\7"}


class Archives(Case):
    def pack(self, name, members):
        if name.endswith(".tar.gz"):
            with tarfile.open(self.tmp / name, "w:gz") as tar:
                for member, content in members.items():
                    entry = tarfile.TarInfo(member)
                    entry.size = len(content)
                    tar.addfile(entry, io.BytesIO(content))
        else:
            with zipfile.ZipFile(self.tmp / name, "w", zipfile.ZIP_DEFLATED) as archive:
                for member, content in members.items():
                    archive.writestr(member, content)
        return self.tmp / name

    def test_when_named_or_in_a_folder_then_its_captures_are_judged_under_their_own_names(self):
        for name, given in (("a.zip", "a.zip"), ("b.tar.gz", "b.tar.gz"), ("c.zip", "."), ("attachment", "attachment")):
            with self.subTest(name):
                archive = self.pack(name, MEMBERS)
                result = report("check", given, *TEST, cwd=self.tmp)
                prefix = ("./" if given == "." else "") + name
                self.assertEqual([each["path"] for each in result["inputs"]],
                                 [prefix + "/logs/good.pcap", prefix + "/logs/größe"])
                self.assertEqual([judged["verdict"] for judged in result["runs"]], ["PASS", "FAIL"])
                self.assertEqual(result["inputs"][0]["sha256"], hashlib.sha256(GOOD).hexdigest())
                archive.unlink()

    def test_when_merged_or_annotated_then_it_is_as_with_the_files(self):
        members = {"a.pcap": GOOD, "b.pcap": (TRACES / "many-ues-n2.pcap").read_bytes()}
        archive, files = self.pack("a.zip", members), [self.write(*member) for member in members.items()]
        self.assertEqual(list(map(facts, report("check", "--merge", archive)["runs"])),
                         list(map(facts, report("check", "--merge", *files)["runs"])))
        self.assertEqual(run("check", archive / "a.pcap", "--annotate", self.tmp / "out.pcapng").returncode, 0)
        self.assertIn(b"step 4 passed", (self.tmp / "out.pcapng").read_bytes())
        self.assert_refused(run("check", archive / "c.pcap"), "no such capture")

    def test_when_names_lead_outside_then_nothing_is_written_or_left_anywhere(self):
        scratch = self.tmp / "deep/scratch"
        scratch.mkdir(parents=True)
        for name in ("a.zip", "b.tar.gz"):
            archive = self.pack(name, {"../up.pcap": GOOD, str(self.tmp / "absolute.pcap"): GOOD})
            before = sorted(self.tmp.rglob("*"))
            done = run("check", archive, cwd=scratch, env={**os.environ, "TMPDIR": str(scratch)})
            self.assertEqual((done.returncode, sorted(self.tmp.rglob("*"))), (0, before))
        self.assert_refused(run("check", archive, env={**os.environ, "TMPDIR": str(scratch / "none")}), "TMPDIR")

    def test_when_it_would_unpack_to_too_much_then_it_is_refused_before_anything_is_written(self):
        entry = tarfile.TarInfo("huge.pcap")
        entry.size = 5 << 30
        tar = self.write("a.tar.gz", gzip.compress(entry.tobuf() + GOOD))
        data = bytearray(self.pack("b.zip", {"1.pcap": GOOD, "2.pcap": GOOD}).read_bytes())
        stated = struct.pack("<I", len(GOOD))
        lying = self.write("b.zip", bytes(data).replace(stated, struct.pack("<I", 3 << 30)))
        for archive in (tar, lying):
            done = run("check", archive, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0)))
            self.assert_refused(done, archive.name, "more than 4 GiB")

    def test_when_it_is_cut_then_what_came_before_is_judged_and_the_exit_code_is_2(self):
        members = {"a.pcap": GOOD, "b.log": random.Random(1).randbytes(1 << 21), "c.pcap": BAD}
        for name in ("a.zip", "b.tar.gz"):
            archive = self.write(name, self.pack(name, members).read_bytes()[:3 << 19])
            done = run("check", archive, *TEST, "--json", "-")
            self.assert_refused(done, name, "damaged or cut short")
            self.assertEqual([judged["verdict"] for judged in json.loads(done.stdout)["runs"]], ["PASS"])

    def test_when_a_member_is_broken_or_locked_then_the_error_names_it(self):
        self.assert_refused(run("check", self.pack("a.zip", {"x.pcap": b"text\n" * 9})), "a.zip/x.pcap: not a capture")
        data = bytearray(self.pack("b.zip", {"x.pcap": GOOD}).read_bytes())
        data[6] |= 1
        data[data.rindex(b"PK\1\2") + 8] |= 1
        self.assert_refused(run("check", self.write("b.zip", bytes(data))), "b.zip/x.pcap: it has a password")

    def test_when_something_is_passed_over_then_it_is_said(self):
        notes = self.pack("notes.zip", {"notes.txt": b"text\n" * 9, "inner.zip": b"PK"})
        self.assert_refused(run("check", notes), "holds no capture")
        self.write("good.pcap", GOOD)
        self.assertEqual(report("check", self.tmp)["warnings"],
                         [f"{notes}/inner.zip: an archive inside an archive is not opened",
                          f"{notes}: the archive holds no capture"])

    def test_when_an_archive_is_named_as_a_report_then_it_stays(self):
        archive = self.pack("a.zip", MEMBERS)
        self.assert_refused(run("check", self.tmp, "--json", archive), "is an input")
        self.assert_refused(run("check", "--json", archive, TRACES / "registration.pcap"), "is an archive")


if __name__ == "__main__":
    main()
