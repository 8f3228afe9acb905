"""The generic procedures of TS 38.508-1 and 36.508 that imported test cases call."""

from collections.abc import Callable
from contextlib import nullcontext

from .. import lte_rrc, nas_eps, nr_rrc
from .. import nas_5gs as nas
from ..capture_points import Radio
from ..encoding import tlv
from ..events import DOWN, UP
from ..ims import FRIEND, Ims
from ..lte_ue import LteUe
from ..nr_ue import NrUe
from ..sip_bodies import sdp
from ..trace import Samples, fails, passes
from . import emergency_eps
from .emergency_5gs import EMERGENCY_SESSION, idle_ue

FOLDER = "generic-procedures"
_MOBILITY_REGISTRATION, _EMERGENCY_REGISTRATION = 2, 4


def _complete_registration(ue: NrUe) -> None:
    ue.secure_radio()
    ue.signal(nr_rrc.capability_enquiry())
    ue.signal(nr_rrc.capability_information())
    ue.accept_registration(with_context=False)


def _register(ue: NrUe) -> None:
    ue.authenticate(ue.request_registration())
    _complete_registration(ue)
    ue.establish_session(1)
    ue.release()


def _call_unregistered(ue: NrUe) -> None:
    request = nas.registration_request(_EMERGENCY_REGISTRATION, ue.ksi, ue.identity())
    ue.connect("emergency", request)
    ue.authenticate(request)
    _complete_registration(ue)
    ue.establish_session(EMERGENCY_SESSION, dnn="")
    ims = Ims(ue, EMERGENCY_SESSION)
    invite = ims.invite()
    ims.ring(invite)
    ue.add_speech(EMERGENCY_SESSION)
    ims.answer(invite)


def _from_switched_off(samples: Samples, clause: str, procedure: Callable[[NrUe], None], step: str) -> None:
    test = "38.508-1/" + clause
    ue = NrUe(samples.new(clause, Radio()))
    procedure(ue)
    ue.trace.expect("follows the table", passes(test))

    ue = NrUe(samples.new(clause + "-no-complete", Radio()))
    ue.stop_at("REGISTRATION COMPLETE")
    procedure(ue)
    ue.trace.idle(40)
    ue.trace.expect("the UE does not complete the registration", fails(test, step, side="ue"))


def _late_session(samples: Samples) -> None:
    ue = NrUe(samples.new("4.5.2-late-session", Radio()))
    ue.authenticate(ue.request_registration())
    _complete_registration(ue)
    ue.wait(6)
    ue.establish_session(1)
    ue.release()
    ue.trace.expect("the session is requested 6 s after the registration", passes("38.508-1/4.5.2"))


def _paging(samples: Samples) -> None:
    for answers in (True, False):
        ue = idle_ue(samples, "4.5.4" if answers else "4.5.4-no-answer")
        assert ue.tmsi is not None
        ue.signal(nr_rrc.paging(ue.tmsi))
        if answers:
            ue.request_service("mt-Access")
            ue.trace.expect("follows the table", passes("38.508-1/4.5.4"))
        else:
            ue.trace.idle(40)
            ue.trace.expect("the UE does not answer its paging", fails("38.508-1/4.5.4", "2", side="ue"))


def _switch_off(samples: Samples) -> None:
    for switch_off in (True, False):
        ue = idle_ue(samples, "4.9.6" if switch_off else "4.9.6-normal")
        ue.connect("mo-Signalling", ue.deregistration_request(switch_off))
        ue.release()
        if switch_off:
            ue.trace.expect("from idle", passes("38.508-1/4.9.6"))
        else:
            ue.trace.expect("a normal de-registration", fails("38.508-1/4.9.6", "1", side="ue"))


def _attach(samples: Samples) -> None:
    for completes in (True, False):
        ue = LteUe(samples.new("4.5.2.3" if completes else "4.5.2.3-no-complete", Radio()))
        if not completes:
            ue.stop_at("ATTACH COMPLETE")
        ue.request_attach(defer_information=True)
        ue.authenticate()
        ue.give_information("internet")
        ue.accept_attach()
        ue.release()
        if completes:
            ue.trace.expect("with the ESM information", passes("36.508/4.5.2.3"))
        else:
            ue.trace.idle(40)
            ue.trace.expect("the UE does not complete the attach", fails("36.508/4.5.2.3", "16", side="ue"))


def _page(ue: NrUe | LteUe) -> None:
    assert ue.tmsi is not None
    ue.signal((nr_rrc if isinstance(ue, NrUe) else lte_rrc).paging(ue.tmsi))


def _idle(samples: Samples, test: str, suffix: str = "") -> NrUe | LteUe:
    specification, clause = test.split("/")
    if specification == "38.508-1":
        return idle_ue(samples, clause + suffix)
    return emergency_eps.idle_ue(samples, clause + suffix)


def _paging_answered(samples: Samples, test: str, step: str) -> None:
    ue = _idle(samples, test)
    _page(ue)
    ue.request_service("mt-Access")
    ue.release()
    ue.trace.expect("follows the table", passes(test))

    ue = _idle(samples, test, "-no-answer")
    _page(ue)
    ue.trace.idle(40)
    ue.trace.expect("the UE does not answer its paging", fails(test, step, side="ue"))


def _paging_unanswered(samples: Samples, test: str) -> None:
    ue = _idle(samples, test)
    _page(ue)
    ue.trace.idle(10)
    ue.trace.expect("the UE stays silent", passes(test))

    ue = _idle(samples, test, "-answers")
    _page(ue)
    ue.request_service("mt-Access")
    ue.trace.expect("the UE answers", fails(test, "2", side="ue"))


def _call_from_ue(ue: NrUe, ims: Ims, cause: str) -> None:
    ue.request_service(cause)
    invite = ims.invite(FRIEND)
    ims.respond(invite, 100)
    for status in (183, 180):
        ims.respond(invite, status, {"Require": "100rel", "RSeq": "1" if status == 183 else "2"})
        ims.exchange(ims.call, "PRACK", UP, {"RAck": f"{1 if status == 183 else 2} 1 INVITE"})
        if status == 183:
            ue.add_speech(1)
            ims.exchange(ims.call, "UPDATE", UP)
    ims.respond(invite, 200, body=sdp(ims.proxy, ims.codec))
    ims.request(ims.call, "ACK", UP, {"CSeq": "1 ACK"})


def _call_to_ue(ue: NrUe, ims: Ims, cause: str) -> None:
    _page(ue)
    ue.request_service(cause)
    invite = ims.incoming_invite()
    ims.respond(invite, 183, {"Require": "100rel", "RSeq": "1"})
    ims.exchange(ims.call, "PRACK", DOWN, {"RAck": "1 1 INVITE"})
    ue.add_speech(1)
    ims.exchange(ims.call, "UPDATE", DOWN)
    ims.respond(invite, 180)
    ims.respond(invite, 200)
    ims.request(ims.call, "ACK", DOWN, {"CSeq": "1 ACK"})


def _speech_calls(samples: Samples) -> None:
    for clause, release, call, right_cause in (
        ("4.9.15", "4.9.17", _call_from_ue, "mo-VoiceCall"),
        ("4.9.16", "4.9.18", _call_to_ue, "mt-Access"),
    ):
        for conforms in (True, False):
            ue = NrUe(samples.new(clause + ("" if conforms else "-wrong-cause-no-complete"), Radio()))
            ims = Ims(ue, 1)
            # A page tells its UE only by an identity that the capture has shown.
            with ue.uncaptured() if call is _call_from_ue else nullcontext():
                ue.switch_on()
            call(ue, ims, right_cause if conforms else "mo-Data")
            ims.hang_up(by_network=call is _call_to_ue)
            if not conforms:
                ue.stop_at("PDU SESSION MODIFICATION COMPLETE")
            ue.remove_speech(1)
            ue.trace.idle(0 if conforms else 40)
            tests = "38.508-1/" + clause, "38.508-1/" + release
            if conforms:
                ue.trace.expect("the call and its release", *map(passes, tests))
            else:
                faults = fails(tests[0], "2", side="ue"), fails(tests[1], "5", side="ue")
                ue.trace.expect("another cause, and the speech flow's end is not confirmed", *faults)


def _from_other_system(samples: Samples) -> None:
    for completes in (True, False):
        suffix = "" if completes else "-no-security"
        lte = LteUe(samples.new("4.9.7" + suffix, Radio()))
        with lte.uncaptured():
            lte.switch_on()
        if not completes:
            lte.stop_at("SECURITY MODE COMPLETE")
        lte.request_update()
        lte.authenticate()
        lte.receive(nas_eps.emm("TRACKING AREA UPDATE ACCEPT", 0, tlv(0x50, nas_eps.guti(lte.new_tmsi()))))
        lte.send(nas_eps.emm("TRACKING AREA UPDATE COMPLETE"))
        lte.release()
        lte.trace.idle(0 if completes else 40)
        test = "38.508-1/4.9.7"
        lte.trace.expect("with a new context", passes(test) if completes else fails(test, "4b2", side="ue"))

    for kind in (_MOBILITY_REGISTRATION, nas.INITIAL):
        ue = NrUe(samples.new("4.9.9" + ("-initial" if kind == nas.INITIAL else ""), Radio()))
        ue.authenticate(ue.request_registration(kind))
        ue.accept_registration()
        ue.release()
        test = "38.508-1/4.9.9"
        ue.trace.expect("with a new context", fails(test, "3", side="ue") if kind == nas.INITIAL else passes(test))


def add_to(samples: Samples) -> None:
    _from_switched_off(samples, "4.5.2", _register, "15")
    _from_switched_off(samples, "4.9.12", _call_unregistered, "11")
    _late_session(samples)
    _paging(samples)
    _switch_off(samples)
    _attach(samples)
    for test, step in (("38.508-1/4.9.4", "2"), ("36.508/4.5.3.3", "3"), ("36.508/6.4.2.2", "3")):
        _paging_answered(samples, test, step)
    for test in ("38.508-1/4.9.13", "36.508/6.4.2.5"):
        _paging_unanswered(samples, test)
    _speech_calls(samples)
    _from_other_system(samples)
