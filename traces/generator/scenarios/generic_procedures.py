"""The generic procedures of TS 38.508-1 and 36.508 that imported test cases call."""

from collections.abc import Callable

from .. import nas_5gs as nas
from .. import nr_rrc
from ..capture_points import Radio
from ..ims import Ims
from ..lte_ue import LteUe
from ..nr_ue import NrUe
from ..trace import Samples, fails, passes
from .emergency_5gs import EMERGENCY_SESSION, idle_ue

FOLDER = "generic-procedures"
_EMERGENCY_REGISTRATION = 4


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


def add_to(samples: Samples) -> None:
    _from_switched_off(samples, "4.5.2", _register, "15")
    _from_switched_off(samples, "4.9.12", _call_unregistered, "11")
    _paging(samples)
    _switch_off(samples)
    _attach(samples)
