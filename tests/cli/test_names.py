"""The names of ASN.1 fields, held against what tshark decodes."""
import functools
import ipaddress
import re
import shutil
import subprocess
from xml.etree import ElementTree

from support import PROGRAM, SHARED, TRACES, Case, main, run

PROTOCOLS = ("nr-rrc", "lte-rrc", "ngap", "s1ap", "f1ap")
LINK_TYPES = {0: "mac-lte-framed", 2: "udp", 3: "s1ap", 5: "ngap", 7: "f1ap"}
TSHARK = [
    "tshark",
    "-n",
    "-T",
    "pdml",
    "-J",
    "nr-rrc lte_rrc ngap s1ap f1ap mac-nr mac-lte rlc-nr rlc-lte pdcp-nr pdcp-lte",
    "--enable-heuristic",
    "mac_nr_udp",
    "--enable-heuristic",
    "mac_lte_udp",
    *(
        word
        for user, name in LINK_TYPES.items()
        for word in ("-o", f'uat:user_dlts:"User {user} (DLT={147 + user})","{name}","0","","0",""')
    ),
]
# The levels above a message's own, which its name stands for.
OUTER = re.compile(r"[\w-]+-(Message|PDU)|message|c[12]|messageClassExtension|initiatingMessage|(un)?successfulOutcome")
KEYS = re.compile(r"securitykey|nexthop(nh|parameter)|key-[eg]nodeb", re.IGNORECASE)


@functools.cache
def asn1_names():
    """By filter name. The others are what a dissector adds of its own, such as the bits of a bit string."""
    listing = subprocess.run(["tshark", "-G", "fields"], capture_output=True, text=True, check=True).stdout
    rows = (line.split("\t") for line in listing.splitlines() if line.startswith("F\t"))
    return {
        row[2]: row[1]
        for row in rows
        if row[2].split(".")[0] in PROTOCOLS
        and row[6] == "0x0"
        and row[2].split(".")[-1].removesuffix("_element") == row[1].replace("-", "_")
    }


def spellings(field):
    """What the value of a field of tshark's may look like in its natural type."""
    show, title = field.get("show", ""), field.get("showname", "")
    octets = show.replace(":", "")
    found = {show, octets, octets[:400] + "...", *re.findall(r"decimal value (\d+)", title)}
    found.update(re.findall(r": ([\w-]+) \(\d+\)", title), re.findall(r": (true|false)$", title.lower()))
    if re.fullmatch("0x[0-9a-f]+", show):
        found.add(str(int(show, 16)))
    if addresses := octets and re.fullmatch("([0-9a-f]{8})?([0-9a-f]{32})?", octets):
        found.add(" ".join(str(ipaddress.ip_address(bytes.fromhex(one))) for one in addresses.groups() if one))
    parts = {part.get("name").split(".")[-1]: part for part in field}
    if "plmn" in field.get("name").lower() and len(octets) == 6:
        digits = "".join(octets[at + 1] + octets[at] for at in (0, 2, 4))
        found.add(f"{digits[:3]}-{digits[3:].lstrip('f')}")
    elif "mnc" in parts and "rrc" in parts["mnc"].get("name"):
        mcc, mnc = (
            "".join(
                digit.get("show")
                for digit in parts.get(name, field).iter()
                if digit.get("name", "").endswith("MCC_MNC_Digit")
            )
            for name in ("mcc", "mnc")
        )
        found = {f"{mcc}-{mnc}"} if "mcc" in parts else None
    return found


def decoded_by_tshark(capture):
    """For each frame, the fields below its messages: their names, and their spellings."""

    def walk(node, inside, out):
        identifier = None
        for field in node:
            name = asn1_names().get(field.get("name"))
            if name == "id":
                identifier = re.search(r"id-([\w-]+)", field.get("showname"))
            if field.get("name") == "f1ap.RRCContainer":  # What it holds is a layer of its own.
                walk(field, False, out)
                continue
            # Wireshark repeats it beside each InterFreqBandInfo, where the ASN.1 has no such field.
            if name == "bandEUTRA" and node.find("field[@name='lte-rrc.InterFreqBandInfo_element']") is not None:
                continue
            if name and inside and field.get("hide") != "yes" and not KEYS.search(name):
                out.append(({name, node.get("element")}, spellings(field)))
            if identifier and name in ("value", "extensionValue"):
                field.set("element", identifier.group(1))
            is_outer = not inside and (not name or OUTER.fullmatch(name) or name == "value")
            walk(field, not is_outer, out)
        return out

    text = subprocess.run([*TSHARK, "-r", capture], capture_output=True).stdout
    packets = ElementTree.fromstring(text)
    return {
        number: walk(packet, False, [])
        for number, packet in enumerate(packets, 1)
        if not any(node.get("name") == "_ws.malformed" for node in packet.iter())
    }


def decoded_here(capture):
    """For each frame, the fields of its ASN.1 layers: their message, path and value."""
    frames, fields, layer, path = {}, None, "", []
    for line in run("decode", capture, "--fields").stdout.splitlines():
        if start := re.match(r" {0,7}(\d+) +\d+\.\d+ ", line):
            fields = [] if "(relayed)" in line else frames.setdefault(int(start.group(1)), [])
            continue
        depth = (len(line) - len(line.lstrip()) - 10) // 2
        name, _, value = line.strip().partition(": ")
        layer = name if depth == 0 else layer
        path[max(depth - 1, 0) :] = [name]
        if depth > 1 and path[0] == "contents" and layer.split(".")[0] in ("nr", "lte", "ngap", "s1ap", "f1ap"):
            fields.append((layer, tuple(path[1:]), value))
    return frames


class Asn1Names(Case):
    def compare(self, captures):
        if not shutil.which("tshark"):
            self.skipTest("tshark is not installed")
        paths, compared = set(), 0
        for capture in captures:
            theirs, ours = decoded_by_tshark(capture), decoded_here(capture)
            # A second copy of a message is listed at the first one's frame.
            values = {}
            for layer, path, value in (field for fields in ours.values() for field in fields):
                values.setdefault(path[-1], set()).add(value)
                paths.add((layer, path))
            missing = set()
            for number in filter(ours.get, theirs):
                for names, spelt in theirs[number]:
                    given = set().union(*(values.get(name, ()) for name in names))
                    compared += 1
                    # A container that may hold keys has no value of its own.
                    if not (given if spelt is None else given & (spelt | {""})):
                        missing.add((number, *sorted(filter(None, names)), *sorted(spelt or ())[:3]))
            with self.subTest(capture.name):
                self.assertFalse(sorted(missing)[:20])
                self.assertEqual([name for name in values if KEYS.search(name)], [])
        self.assert_can_be_named(paths)
        print(f"{compared} values of {len(paths)} fields")
        self.assertGreater(compared, 1000)

    def assert_can_be_named(self, paths):
        by_layer = {}
        # A path names all the fields on its way.
        for layer, path in sorted(paths - {(layer, path[:-1]) for layer, path in paths}):
            by_layer.setdefault(layer, []).append(".".join(path) + " present")
        for number, (layer, checks) in enumerate(by_layer.items()):
            step = "--> nr.RRCSetupRequest"
            marks = "\n".join(f"opens on {layer} where {check}" for check in checks)
            self.write(f"{number}.rule", f'procedure names/{number} "" {{\n{marks}\n{step}\n}}\n')
        done = subprocess.run([PROGRAM, "rules", "lint", self.tmp], capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stderr)

    def test_every_field_in_the_shared_captures_has_its_name_and_value(self):
        if not (SHARED / "captures").is_dir():
            self.skipTest("../shared/captures is not there")
        self.compare(sorted(path for path in (SHARED / "captures").glob("*.pcap*") if "damaged" not in path.name))

    def test_every_field_in_traces_of_ours_has_its_name_and_value(self):
        names = ("nr-core-handovers", "lte-core-handovers", "f1ap-and-n2", "emergency-call", "4.5A.5-imei")
        self.compare([next(TRACES.rglob(name + ".pcap")) for name in names])


if __name__ == "__main__":
    main()
