"""The framings of phone logs, and MAC PDUs with control elements."""

from collections.abc import Callable
from functools import partial

from .. import log_formats
from ..capture_points import Gsmtap, Mac, Point, Scat
from ..encoding import number
from ..log_formats import QualcommNr, Reframed, WithSipLog
from ..trace import Samples, passes
from ..wrappers import Wrapped
from . import emergency_5gs, emergency_eps
from .everyday_5gs import ESTABLISHMENT, REGISTRATION, SERVICE
from .everyday_eps import ATTACH, UPDATE

FOLDER = "log-formats"
_NR_HEADER, _LTE_HEADER = 15, 13  # The bytes of Wireshark's context before a MAC PDU.


def _nr(samples: Samples, name: str, point: Point, why: str) -> None:
    ue = emergency_5gs.idle_ue(samples, name, point)
    ue.request_service()
    ue.trace.expect(why, *(passes(test, imsi=ue.imsi) for test in (REGISTRATION, ESTABLISHMENT, SERVICE)), named=False)


def _lte(samples: Samples, name: str, point: Point, why: str) -> None:
    ue = emergency_eps.idle_ue(samples, name, point)
    ue.update_tracking_area()
    ue.trace.expect(why, *(passes(test, imsi=ue.imsi) for test in (ATTACH, UPDATE)), named=False)


def _phones(samples: Samples) -> None:
    for version in (9, 14, 17, 19, 26):
        _nr(samples, f"qcsuper-nr-{version}", QualcommNr(version), "each version of the record has its own layout")
    _nr(samples, "gsmtap3-padded-tags", Reframed(Scat(), log_formats.with_padded_tags), "no tag ends the header")
    for name, change, why in (
        ("gsmtap2-no-uplink-flag", log_formats.without_uplink_flag, "the message tells its direction"),
        ("gsmtap3-first-draft", log_formats.as_first_draft, "version 3 in the layout of version 2"),
        ("gsmtap3-old-numbers", log_formats.with_old_numbers, "version 3 with the type numbers of version 2"),
    ):
        _lte(samples, name, Reframed(Gsmtap(nas_copies=True), change), why)

    why = "the addresses of the modem's SIP log are made up"
    nr = emergency_5gs.idle_ue(samples, "scat-sip-log-5gs", WithSipLog(Scat()))
    emergency_5gs.emergency_call(nr)
    nr.trace.expect(why, passes(emergency_5gs.CALL, imsi=nr.imsi))
    lte = emergency_eps.idle_ue(samples, "scat-sip-log-eps", WithSipLog(Reframed(Gsmtap(), bytes)))
    emergency_eps.normal_service_call(lte)
    lte.trace.expect(why, passes(emergency_eps.NORMAL_SERVICE, imsi=lte.imsi))


def _is_on_bearer(frame: bytes, header: int) -> bool:
    return frame[2] == 3 and 1 <= frame[header] & 0x3F <= 10


def _in_random_access(frame: bytes, header: int) -> bytes:
    """Each uplink PDU goes under another temporary RNTI, and names the UE."""
    if frame[1] or not _is_on_bearer(frame, header):
        return frame
    context, rnti, pdu = frame[:4] + number(0x7000 + len(frame), 2) + frame[6:header], frame[4:6], frame[header:]
    if header == _LTE_HEADER:
        return context + b"\x3b" + pdu[:1] + rnti + pdu[1:]
    # The two sizes of LBT failure, and an extended short BSR, come first.
    return context + pdu + bytes.fromhex("30 3f3f3f3f 31 3f 22f7 3f3f 3a") + rnti


def _after_nr_elements(frame: bytes) -> bytes:
    """An absolute timing advance, TCI states of variable size, and a channel with a long eLCID."""
    elements = bytes.fromhex("22fc 3f3f 22fa 03 3f3f3f 21 0001 02 3f3f")
    return frame[:_NR_HEADER] + elements + frame[_NR_HEADER:] if frame[1] and frame[2] == 3 else frame


def _after_lte_elements(frame: bytes) -> bytes:
    """Both sizes of hibernation, and PDCP duplication."""
    if not frame[1] or frame[2] != 3:
        return frame
    return frame[:_LTE_HEADER] + b"\x33\x34\x32" + frame[_LTE_HEADER:][:1] + b"\x3f" * 6 + frame[_LTE_HEADER + 1 :]


def _mac(samples: Samples) -> None:
    def changed(change: Callable[[bytes], bytes]) -> Point:
        return Wrapped(Mac(147), change, 147)

    why = "the SDUs belong to the RNTI that the control element names"
    _nr(samples, "mac-nr-c-rnti", changed(partial(_in_random_access, header=_NR_HEADER)), why)
    _lte(samples, "mac-lte-c-rnti", changed(partial(_in_random_access, header=_LTE_HEADER)), why)
    why = "control elements of later releases come before the SDUs"
    _nr(samples, "mac-nr-elcids", changed(_after_nr_elements), why)
    _lte(samples, "mac-lte-later-elements", changed(_after_lte_elements), why)


def add_to(samples: Samples) -> None:
    _phones(samples)
    _mac(samples)
