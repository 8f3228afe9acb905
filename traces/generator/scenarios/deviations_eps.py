"""TS 36.508 and 34.229-1, when the UE, the network or the capture departs from the table."""

from .. import lte_rrc, nas_cs
from .. import nas_eps as nas
from ..capture_points import Core, Radio
from ..events import DOWN, Rat
from ..ims import Ims
from ..lte_ue import LteUe
from ..trace import Samples, fails, passes, unsettled
from .emergency_eps import (
    EMERGENCY_BEARER,
    LIMITED_SERVICE,
    NORMAL_SERVICE,
    REFUSED_CALL,
    idle_ue,
    ims_registered_ue,
    limited_service_call,
    normal_service_call,
    refused_call,
)

FOLDER = "emergency-eps"


def _normal_service(samples: Samples) -> None:
    ue = idle_ue(samples, "4.5A.4-wrong-fields")
    ue.edit("REGISTER", b"path,gruu", b"gruu")
    ue.edit("ACK", b"Max-Forwards: 70", b"Max-Forwards: 0")
    ue.edit("BYE", b"Security-Verify", b"X-Security-Verify")
    normal_service_call(ue).hang_up()
    ue.deactivate(EMERGENCY_BEARER + 1)
    ue.trace.expect("the first wrong field is the cause", fails(NORMAL_SERVICE, "1", procedure="34.229-1/C.20"))
    ue.trace.expect("no path option", fails("34.229-1/C.20", "1", side="ue", reason="path"))
    ue.trace.expect("an ACK that cannot be forwarded", fails("34.229-1/C.22", "5", side="ue", reason="max_forwards"))
    ue.trace.expect("a BYE with no Security-Verify", fails("34.229-1/C.32", "2", side="ue", reason="security_verify"))

    ue = idle_ue(samples, "C.33-bearer-kept")
    normal_service_call(ue).hang_up(by_network=True)
    ue.deactivate(EMERGENCY_BEARER + 1, answered=False)
    ue.trace.idle(40)
    ue.trace.expect("the UE does not accept the deactivation", fails("34.229-1/C.33", "4", side="ue"))

    refusal = nas.esm("DEFAULT BEARER REJECT", EMERGENCY_BEARER, 0, 26)
    for name, at, instead, run in (
        (
            "bearer-refused",
            "DEFAULT BEARER ACCEPT",
            lambda: ue.send(refusal),
            fails(NORMAL_SERVICE, "12", reason="#26"),
        ),
        (
            "pdn-reject",
            "DEFAULT BEARER REQUEST",
            lambda: ue.receive(nas.esm("PDN CONNECTIVITY REJECT", 0, ue.pti, 31)),
            unsettled(NORMAL_SERVICE, "10", side="network"),
        ),
        ("early-release", "REGISTER", lambda: ue.release(), unsettled(NORMAL_SERVICE, side="network")),
        (
            "no-register",
            "REGISTER",
            lambda: Ims(ue, EMERGENCY_BEARER).send_media(),
            fails(NORMAL_SERVICE, "1", procedure="34.229-1/C.20", side="ue"),
        ),
    ):
        ue = idle_ue(samples, "4.5A.4-" + name)
        ue.stop_at(at, instead)
        normal_service_call(ue)
        ue.trace.idle(40)
        ue.trace.expect("the call gets no further than " + at, run)


def _limited_service(samples: Samples) -> None:
    for name, at, instead in (
        ("rrc-reject", "RRCConnectionSetup", lambda: ue.signal(lte_rrc.reject())),
        ("attach-reject", "SECURITY MODE COMMAND", lambda: ue.receive(nas.emm("ATTACH REJECT", 5), 0)),
    ):
        ue = LteUe(samples.new("4.5A.5-" + name, Radio()))
        ue.stop_at(at, instead)
        limited_service_call(ue, "none")
        ue.trace.idle(40)
        ue.trace.expect("the network refuses", unsettled(LIMITED_SERVICE, side="network"))


def _refused_calls(samples: Samples) -> None:
    ue, ims = ims_registered_ue(samples, "19.1.3c-no-cs-call", Rat.UTRA)
    ue.stop_at("CM SERVICE REQUEST", ue.update_location)
    refused_call(ue, "d")
    ue.carry_on()
    ue.edit("REGISTER", b"AKAv1-MD5", b"MD5")
    ims.register_again()
    ue.trace.idle(40)
    ue.trace.expect("the UE reaches UTRA and makes no call", fails(REFUSED_CALL, "9a1", purposes={"TP1": "FAIL"}))
    ue.trace.expect("another algorithm than AKA", fails("34.229-1/C.46", "1", side="ue", reason="algorithm"))

    ue, _ = ims_registered_ue(samples, "19.1.3c-cs-service-reject", Rat.GERAN)
    ue.stop_at("CM SERVICE ACCEPT", lambda: ue.legacy(DOWN, nas_cs.CM_SERVICE_REJECT))
    refused_call(ue, "d")
    ue.trace.idle(40)
    ue.trace.expect("the CS network refuses", unsettled(REFUSED_CALL, side="network", purposes={"TP1": "INCONC"}))

    ue, _ = ims_registered_ue(samples, "19.1.3c-s1-only", Rat.UTRA, Core())
    refused_call(ue, "a")
    ue.trace.idle(40)
    ue.trace.expect("the CS leg cannot be seen", unsettled(REFUSED_CALL, side="capture"))
    ue.trace.expect("the rest is judged", passes(REFUSED_CALL), args="--ignore-layer cs")


def add_to(samples: Samples) -> None:
    _normal_service(samples)
    _limited_service(samples)
    _refused_calls(samples)
