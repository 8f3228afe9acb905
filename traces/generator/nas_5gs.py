"""Plain 5GMM and 5GSM messages (TS 24.501 clause 8)."""

from .encoding import PLMN, bcd, lv, number, tlv
from .events import Message
from .security import Suite, Vector

INITIAL, MOBILITY, PERIODIC = 1, 2, 3
SIGNALLING, DATA, EMERGENCY, EMERGENCY_FALLBACK = 0, 1, 3, 4
INITIAL_REQUEST, INITIAL_EMERGENCY_REQUEST = 1, 3
NO_KEY = 7
ABBA = bytes(2)
CAPABILITIES = b"\xf0\xf0"
_MM_TYPES = {
    "REGISTRATION REQUEST": 0x41,
    "REGISTRATION ACCEPT": 0x42,
    "REGISTRATION COMPLETE": 0x43,
    "REGISTRATION REJECT": 0x44,
    "DEREGISTRATION REQUEST": 0x45,
    "DEREGISTRATION ACCEPT": 0x46,
    "NETWORK DEREGISTRATION REQUEST": 0x47,
    "NETWORK DEREGISTRATION ACCEPT": 0x48,
    "SERVICE REQUEST": 0x4C,
    "SERVICE REJECT": 0x4D,
    "SERVICE ACCEPT": 0x4E,
    "CONTROL PLANE SERVICE REQUEST": 0x4F,
    "CONFIGURATION UPDATE COMMAND": 0x54,
    "CONFIGURATION UPDATE COMPLETE": 0x55,
    "AUTHENTICATION REQUEST": 0x56,
    "AUTHENTICATION RESPONSE": 0x57,
    "AUTHENTICATION REJECT": 0x58,
    "AUTHENTICATION FAILURE": 0x59,
    "IDENTITY REQUEST": 0x5B,
    "IDENTITY RESPONSE": 0x5C,
    "SECURITY MODE COMMAND": 0x5D,
    "SECURITY MODE COMPLETE": 0x5E,
    "SECURITY MODE REJECT": 0x5F,
    "STATUS": 0x64,
    "UL NAS TRANSPORT": 0x67,
    "DL NAS TRANSPORT": 0x68,
}
_SM_TYPES = {
    "ESTABLISHMENT REQUEST": 0xC1,
    "ESTABLISHMENT ACCEPT": 0xC2,
    "ESTABLISHMENT REJECT": 0xC3,
    "MODIFICATION REQUEST": 0xC9,
    "MODIFICATION REJECT": 0xCA,
    "MODIFICATION COMMAND": 0xCB,
    "MODIFICATION COMPLETE": 0xCC,
    "MODIFICATION COMMAND REJECT": 0xCD,
    "RELEASE REQUEST": 0xD1,
    "RELEASE REJECT": 0xD2,
    "RELEASE COMMAND": 0xD3,
    "RELEASE COMPLETE": 0xD4,
    "STATUS": 0xD6,
}


def mm(name: str, *body: bytes | int) -> Message:
    return Message(
        name, bytes([0x7E, 0, _MM_TYPES[name]]) + b"".join(bytes([p]) if isinstance(p, int) else p for p in body)
    )


def sm(name: str, session: int, pti: int, body: bytes = b"", downlink: bool = False, routing: bytes = b"") -> Message:
    """A 5GSM message in its NAS TRANSPORT."""
    payload = bytes([0x2E, session, pti, _SM_TYPES[name]]) + body
    transport = mm("DL NAS TRANSPORT" if downlink else "UL NAS TRANSPORT", 1, lv(payload, 2), 0x12, session, routing)
    return Message("PDU SESSION " + name, transport.data)


def not_forwarded(request: Message) -> Message:
    payload = request.data[6 : 6 + int.from_bytes(request.data[4:6], "big")]
    return mm("DL NAS TRANSPORT", 1, lv(payload, 2), 0x12, payload[1], 0x58, 90)


def suci(imsi: str, concealed: bytes = b"") -> bytes:
    return b"\x01" + PLMN + b"\xf0\xff" + (b"\x01\x01" + concealed if concealed else b"\0\0" + bcd(imsi[5:]))


def guti(tmsi: int) -> bytes:
    return b"\xf2" + PLMN + b"\x02\x00\x40" + number(tmsi, 4)


def registration_request(kind: int, ksi: int, identity: bytes) -> Message:
    return mm("REGISTRATION REQUEST", ksi << 4 | 8 | kind, lv(identity, 2), tlv(0x2E, CAPABILITIES))


def registration_accept(tmsi: int | None, area: int, extra: bytes = b"") -> Message:
    return mm(
        "REGISTRATION ACCEPT",
        lv(b"\x01"),
        b"" if tmsi is None else tlv(0x77, guti(tmsi), 2),
        tlv(0x54, b"\0" + PLMN + number(area, 3)),
        tlv(0x15, b"\x01\x01"),
        tlv(0x21, b"\x0d\x00"),
        extra,
    )


def service_request(kind: int, ksi: int, tmsi: int) -> Message:
    return mm("SERVICE REQUEST", kind << 4 | ksi, lv(b"\xf4\x00\x40" + number(tmsi, 4), 2))


def authentication_request(ksi: int, vector: Vector) -> Message:
    return mm("AUTHENTICATION REQUEST", ksi, lv(ABBA), 0x21, vector.rand, tlv(0x20, vector.autn))


def security_mode_command(ksi: int, suite: Suite) -> Message:
    return mm("SECURITY MODE COMMAND", suite.ciphering << 4 | suite.integrity, ksi, lv(CAPABILITIES))


def _dnn(name: str) -> bytes:
    return tlv(0x25, lv(name.encode())) if name else b""


def establishment_request(session: int, pti: int, dnn: str, ipv6: bool) -> Message:
    """Without a DNN it asks for an emergency session."""
    kind = INITIAL_REQUEST if dnn else INITIAL_EMERGENCY_REQUEST
    return sm(
        "ESTABLISHMENT REQUEST",
        session,
        pti,
        bytes([0xFF, 0xFF, 0x91 + ipv6, 0xA1]),
        routing=bytes([0x80 | kind]) + _dnn(dnn),
    )


def establishment_accept(session: int, pti: int, dnn: str, flow: int, address: bytes) -> Message:
    kind = 1 if len(address) == 4 else 2
    match_all = tlv(flow, bytes([0x31, 0x31, 1, 1, 0xFF, flow]), 2)
    body = (
        bytes([0x10 | kind])
        + lv(match_all, 2)
        + lv(bytes.fromhex("060001060001"))
        + tlv(0x29, bytes([kind]) + address[-8:])
        + tlv(0x79, bytes([flow, 0x20, 0x41, 1, 1, 9 if dnn else 5]), 2)
    )
    return sm("ESTABLISHMENT ACCEPT", session, pti, body + _dnn(dnn), downlink=True)


def add_speech_flow(session: int, pti: int) -> Message:
    """QoS rule 3 and QFI 7, for RTP on one port."""
    rule, flow = tlv(3, bytes.fromhex("213105301140c0120107"), 2), bytes.fromhex("072041010101")
    return sm("MODIFICATION COMMAND", session, pti, tlv(0x7A, rule, 2) + tlv(0x79, flow, 2), downlink=True)


def delete_speech_flow(session: int) -> Message:
    body = tlv(0x7A, tlv(3, b"\x40", 2), 2) + tlv(0x79, b"\x07\x40\x00", 2)
    return sm("MODIFICATION COMMAND", session, 0, body, downlink=True)
