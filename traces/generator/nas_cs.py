"""MM, CC and GMM messages (TS 24.008 clause 9), and the UMTS RRC messages that carry them (TS 25.331)."""

from .encoding import PLMN, absent, bits, lv, number, pack, tlv
from .events import Message

_AREA = PLMN + number(1, 2)
_CC_TYPES = {
    "ALERTING": 0x01,
    "CALL PROCEEDING": 0x02,
    "SETUP": 0x05,
    "CONNECT": 0x07,
    "EMERGENCY SETUP": 0x0E,
    "CONNECT ACKNOWLEDGE": 0x0F,
    "DISCONNECT": 0x25,
    "RELEASE COMPLETE": 0x2A,
    "RELEASE": 0x2D,
}
SPEECH, NORMAL_CLEARING = tlv(0x04, b"\xa0"), lv(b"\xe0\x90")
_RADIO_CAPABILITY = lv(bytes.fromhex("145100000000"))

CM_SERVICE_ACCEPT = Message("CM SERVICE ACCEPT", b"\x05\x21")
CM_SERVICE_REJECT = Message("CM SERVICE REJECT", b"\x05\x22\x11")
LOCATION_UPDATING_ACCEPT = Message("LOCATION UPDATING ACCEPT", b"\x05\x02" + _AREA)
ROUTING_AREA_UPDATE_REQUEST = Message(
    "ROUTING AREA UPDATE REQUEST", b"\x08\x08\x70" + _AREA + b"\x01" + _RADIO_CAPABILITY
)
ROUTING_AREA_UPDATE_COMPLETE = Message("ROUTING AREA UPDATE COMPLETE", b"\x08\x0a")
GPRS_ATTACH_COMPLETE = Message("GPRS ATTACH COMPLETE", b"\x08\x03")


def _tmsi(tmsi: int) -> bytes:
    return lv(b"\xf4" + number(tmsi, 4))


def cm_service_request(emergency: bool, tmsi: int) -> Message:
    return Message("CM SERVICE REQUEST", bytes([5, 0x24, 0x11 + emergency]) + lv(b"\x57\x58\xa6") + _tmsi(tmsi))


def location_updating_request(tmsi: int) -> Message:
    return Message("LOCATION UPDATING REQUEST", b"\x05\x08\x10" + _AREA + b"\x57" + _tmsi(tmsi))


def routing_area_update_accept(tmsi: int) -> Message:
    return Message("ROUTING AREA UPDATE ACCEPT", b"\x08\x09\x00\x49" + _AREA + b"\x01\x18" + _tmsi(tmsi))


def gprs_attach_request(tmsi: int) -> Message:
    return Message(
        "GPRS ATTACH REQUEST",
        b"\x08\x01" + lv(b"\xe5\xe0") + b"\x71\x00\x00" + _tmsi(tmsi) + _AREA + b"\x01" + _RADIO_CAPABILITY,
    )


def gprs_attach_accept(tmsi: int) -> Message:
    return Message("GPRS ATTACH ACCEPT", b"\x08\x02\x01\x49\x44" + _AREA + b"\x01\x18" + _tmsi(tmsi))


def cc(name: str, downlink: bool, body: bytes = b"") -> Message:
    """A message of a call that the UE began."""
    return Message(name, bytes([downlink << 7 | 3, _CC_TYPES[name]]) + body)


def opens_connection(nas: bytes) -> bool:
    return nas[:2] in (b"\x05\x24", b"\x05\x08", b"\x08\x08", b"\x08\x01")


def direct_transfer(nas: bytes, downlink: bool) -> bytes:
    domain = bits(nas[0] == 8, 1)
    if downlink:
        head = bits(5, 5) + "0" + absent(1) + bits(0, 2) + domain
    elif opens_connection(nas):
        head = bits(5, 5) + absent(2) + domain + bits(0, 16)
    else:
        head = bits(27, 5) + absent(2) + domain
    return pack(absent(1), head, bits(len(nas) - 1, 12), *(bits(octet, 8) for octet in nas))
