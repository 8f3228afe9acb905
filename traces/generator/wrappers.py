"""Link layers, tunnels and mirrors. Each function puts an Ethernet frame, or the IP packet in it, into one."""

import struct
from collections.abc import Callable
from dataclasses import dataclass

from . import internet
from .capture_points import ETHERNET, Frames, Point
from .encoding import lv, number
from .events import Event

Wrap = Callable[[bytes], bytes]
PROBE, COLLECTOR = bytes([192, 0, 2, 210]), bytes([192, 0, 2, 211])
_GRE = 47


@dataclass
class Wrapped(Point):
    inner: Point
    wrap: Wrap
    link: int = ETHERNET

    def frames(self, event: Event) -> Frames:
        return map(self.wrap, self.inner.frames(event))


def in_udp(port: int, payload: bytes) -> bytes:
    return internet.ethernet(internet.udp_packet(PROBE, COLLECTOR, (49152, port), payload))


def in_ip(protocol: int, payload: bytes) -> bytes:
    return internet.ethernet(internet.ip(PROBE, COLLECTOR, protocol, payload))


def in_ethernet(ethertype: int, payload: bytes) -> bytes:
    return bytes.fromhex("00005e005303 00005e005304") + number(ethertype, 2) + payload


def tzsp(frame: bytes) -> bytes:
    return in_udp(37008, bytes.fromhex("01000001 00 2902") + number(len(frame), 2) + b"\x01" + frame)


def erspan3(frame: bytes, subheader: bool = True, bare_ip: bool = False) -> bytes:
    header = struct.pack(">HHIHHIHH", 0x1000, 0x22EB, 1, 0x2001, 1, 0, 0, bare_ip << 11 | subheader)
    return in_ip(_GRE, header + b"\x0c\0\0\0\0\0\0\0" * subheader + frame[14 * bare_ip :])


def geneve(frame: bytes, bare_ip: bool = True) -> bytes:
    option = bytes.fromhex("01080101 00000001")
    payload_type = frame[12:14] if bare_ip else b"\x65\x58"
    return in_udp(6081, b"\x02\0" + payload_type + bytes(4) + option + frame[14 * bare_ip :])


def pseudowire(frame: bytes, control_word: bool = True) -> bytes:
    """Without the control word, the first address starts as an IPv4 header does."""
    return in_ethernet(
        0x8847, bytes.fromhex("00064040 000c8140") + (bytes(4) + frame if control_word else b"\x46" + frame[1:])
    )


def vn_tag(frame: bytes) -> bytes:
    return frame[:12] + bytes.fromhex("8926 80010002") + frame[12:]


def pktap(frame: bytes) -> bytes:
    return struct.pack("<III", 108, 1, ETHERNET) + b"en0".ljust(96, b"\0") + frame


def ppp(frame: bytes, start: bytes = b"\xff\x03\x00") -> bytes:
    return start + b"\x21" + frame[14:]


def wireless_lan(frame: bytes) -> bytes:
    """Radiotap, and an 802.11 data frame."""
    header = b"\x08\x01\0\0" + frame[:6] + frame[6:12] + frame[:6] + bytes(2)
    return bytes.fromhex("00000800 00000000") + header + bytes.fromhex("aaaa03000000") + frame[12:]


def backbone_bridge(frame: bytes) -> bytes:
    """IEEE 802.1ah."""
    return in_ethernet(0x88E7, number(100, 4) + frame)


def ether_ip(frame: bytes) -> bytes:
    return in_ip(97, b"\x30\0" + frame)


def l2tp(frame: bytes) -> bytes:
    return in_udp(1701, struct.pack(">HHH", 2, 7, 9) + ppp(frame))


def vxlan_gpe(frame: bytes) -> bytes:
    return in_udp(4790, bytes.fromhex("0c000001 00000100") + frame[14:])


def exported(name: str, data: bytes) -> bytes:
    return number(12, 2) + lv(name.encode() + bytes(-len(name) % 4), 2) + bytes(4) + data


def bare_pdus(frame: bytes) -> bytes:
    """NGAP, S1AP and GTP-U as exported PDUs with no addresses, as srsRAN Project writes them."""
    if frame[23] == internet.UDP:
        return exported("gtp", frame[42:])
    length, protocol = struct.unpack_from(">H8xI", frame, 48)
    return exported("ngap" if protocol == 60 else "s1ap", frame[62 : 46 + length])


def hep(frame: bytes, version: int) -> bytes:
    """Mirrors the SIP message of a UDP datagram over IPv4."""
    addresses, ports, message = frame[26:34], frame[34:38], frame[42:]
    if version < 3:
        return in_udp(
            9060, bytes([version, 16, 2, internet.UDP]) + ports + addresses + bytes(12 * (version - 1)) + message
        )
    values = {
        1: b"\x02",
        2: b"\x11",
        3: addresses[:4],
        4: addresses[4:],
        7: ports[:2],
        8: ports[2:],
        11: b"\x01",
        15: message,
    }
    chunks = b"".join(struct.pack(">HHH", 0, kind, 6 + len(value)) + value for kind, value in values.items())
    return in_udp(9060, b"HEP3" + number(6 + len(chunks), 2) + chunks)
