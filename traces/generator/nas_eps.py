"""Plain EMM and ESM messages (TS 24.301 clause 8)."""

from .encoding import PLMN, bcd, lv, number, tlv
from .events import Message
from .security import Suite, Vector

COMBINED_ATTACH, EMERGENCY_ATTACH = 2, 6
MO_FALLBACK, MT_FALLBACK, EMERGENCY_FALLBACK, PACKET_SERVICES = 0, 1, 2, 8
NO_KEY = 7
CAPABILITIES = b"\xf0\xf0"
_EMM_TYPES = {
    "ATTACH REQUEST": 0x41,
    "ATTACH ACCEPT": 0x42,
    "ATTACH COMPLETE": 0x43,
    "ATTACH REJECT": 0x44,
    "DETACH REQUEST": 0x45,
    "DETACH ACCEPT": 0x46,
    "TRACKING AREA UPDATE REQUEST": 0x48,
    "TRACKING AREA UPDATE ACCEPT": 0x49,
    "TRACKING AREA UPDATE COMPLETE": 0x4A,
    "TRACKING AREA UPDATE REJECT": 0x4B,
    "EXTENDED SERVICE REQUEST": 0x4C,
    "CONTROL PLANE SERVICE REQUEST": 0x4D,
    "SERVICE REJECT": 0x4E,
    "SERVICE ACCEPT": 0x4F,
    "GUTI REALLOCATION COMMAND": 0x50,
    "GUTI REALLOCATION COMPLETE": 0x51,
    "AUTHENTICATION REQUEST": 0x52,
    "AUTHENTICATION RESPONSE": 0x53,
    "AUTHENTICATION REJECT": 0x54,
    "IDENTITY REQUEST": 0x55,
    "IDENTITY RESPONSE": 0x56,
    "AUTHENTICATION FAILURE": 0x5C,
    "SECURITY MODE COMMAND": 0x5D,
    "SECURITY MODE COMPLETE": 0x5E,
    "SECURITY MODE REJECT": 0x5F,
    "STATUS": 0x60,
    "INFORMATION": 0x61,
}
_ESM_TYPES = {
    "DEFAULT BEARER REQUEST": 0xC1,
    "DEFAULT BEARER ACCEPT": 0xC2,
    "DEFAULT BEARER REJECT": 0xC3,
    "DEDICATED BEARER REQUEST": 0xC5,
    "DEDICATED BEARER ACCEPT": 0xC6,
    "DEDICATED BEARER REJECT": 0xC7,
    "MODIFY BEARER REQUEST": 0xC9,
    "MODIFY BEARER ACCEPT": 0xCA,
    "DEACTIVATE BEARER REQUEST": 0xCD,
    "DEACTIVATE BEARER ACCEPT": 0xCE,
    "PDN CONNECTIVITY REQUEST": 0xD0,
    "PDN CONNECTIVITY REJECT": 0xD1,
    "PDN DISCONNECT REQUEST": 0xD2,
    "ALLOCATION REQUEST": 0xD4,
    "ALLOCATION REJECT": 0xD5,
    "ESM INFORMATION REQUEST": 0xD9,
    "ESM INFORMATION RESPONSE": 0xDA,
    "ESM STATUS": 0xE8,
}
_SPEECH_QUALITY, _SPEECH_FILTER = lv(bytes.fromhex("0140404040")), lv(bytes.fromhex("21310105301140c012"))


def _joined(parts: tuple[bytes | int, ...]) -> bytes:
    return b"".join(bytes([part]) if isinstance(part, int) else part for part in parts)


def emm(name: str, *body: bytes | int) -> Message:
    return Message(name, bytes([7, _EMM_TYPES[name]]) + _joined(body))


def esm(name: str, bearer: int, pti: int, *body: bytes | int) -> Message:
    return Message(name, bytes([bearer << 4 | 2, pti, _ESM_TYPES[name]]) + _joined(body))


def imsi(digits: str) -> bytes:
    return bcd("9" + digits)


def imei(digits: str) -> bytes:
    return bcd("b" + digits)


def guti(tmsi: int) -> bytes:
    return b"\xf6" + PLMN + b"\x80\x01\x01" + number(tmsi, 4)


def apn(name: str) -> bytes:
    return lv(b"".join(lv(label.encode()) for label in name.split(".")))


def attach_request(kind: int, identity: bytes, pdn_request: Message) -> Message:
    return emm("ATTACH REQUEST", NO_KEY << 4 | kind, lv(identity), lv(CAPABILITIES), lv(pdn_request.data, 2))


def attach_accept(combined: bool, tmsi: int, bearer_request: Message) -> Message:
    circuit_switched = b"\x13" + PLMN + number(1, 2) + tlv(0x23, b"\xf4" + number(tmsi, 4))
    return emm(
        "ATTACH ACCEPT",
        1 + combined,
        0xE0,
        lv(b"\0" + PLMN + number(1, 2)),
        lv(bearer_request.data, 2),
        tlv(0x50, guti(tmsi)),
        circuit_switched * combined,
        tlv(0x64, b"\x03"),
    )


def extended_service_request(kind: int, ksi: int, tmsi: int) -> Message:
    return emm(
        "EXTENDED SERVICE REQUEST", ksi << 4 | kind, lv(b"\xf4" + number(tmsi, 4)), b"\xb1" * (kind == MT_FALLBACK)
    )


def authentication_request(ksi: int, vector: Vector) -> Message:
    return emm("AUTHENTICATION REQUEST", ksi, vector.rand, lv(vector.autn))


def security_mode_command(ksi: int, suite: Suite) -> Message:
    return emm("SECURITY MODE COMMAND", suite.ciphering << 4 | suite.integrity, ksi, lv(CAPABILITIES))


def pdn_request(pti: int, emergency: bool, defer_information: bool = False) -> Message:
    return esm("PDN CONNECTIVITY REQUEST", 0, pti, 0x14 if emergency else 0x11, b"\xd1" * defer_information)


def default_bearer_request(bearer: int, pti: int, name: str, address: bytes) -> Message:
    return esm(
        "DEFAULT BEARER REQUEST",
        bearer,
        pti,
        lv(bytes([9 if name == "internet" else 5])),
        apn(name),
        lv(b"\x01" + address),
    )


def speech_bearer_request(bearer: int, pti: int, linked: int) -> Message:
    return esm("DEDICATED BEARER REQUEST", bearer, pti, linked, _SPEECH_QUALITY, _SPEECH_FILTER)


def allocation_request(pti: int, linked: int) -> Message:
    return esm("ALLOCATION REQUEST", 0, pti, linked, _SPEECH_FILTER, _SPEECH_QUALITY)
