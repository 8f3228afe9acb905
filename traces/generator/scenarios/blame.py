"""Whose fault it is: carriers that fail, what went wrong first, and findings."""

from .. import nas_5gs, nas_eps, ngap, ran_failures as ran, s1ap
from ..capture_points import Core, Mac, Radio, Together
from ..encoding import lv, tlv
from ..events import DOWN, UP, Ran, Rat, Rrc
from ..ims import SOS, Ims
from ..lte_ue import LteUe
from ..nr_ue import NrUe
from ..security import Algorithm, Suite
from ..trace import Run, Samples, fails, passes, unsettled
from .everyday_5gs import ESTABLISHMENT, MODIFICATION, REGISTRATION, SERVICE
from .everyday_eps import ATTACH, DEDICATED, PDN
from .everyday_eps import SERVICE as EPS_SERVICE
from .everyday_ims import IMS_CALL, IMS_REGISTRATION
from .radio_network import KINDS, AnyUe, connected, radio_cause, tell

FOLDER = "blame"
RESOURCES, E_RABS = "38.413/pdu-session-resource-setup", "36.413/e-rab-setup"


def _reconfiguration(ue: AnyUe) -> str:
    return "RRCReconfiguration" if isinstance(ue, NrUe) else "RRCConnectionReconfiguration"


def _answer_with(ue: AnyUe, pdu: bytes) -> None:
    """The base station answers the next request that would reconfigure the UE, and all ends there."""
    ue.stop_at(_reconfiguration(ue), lambda: ue.relay(UP, pdu))


def _first_procedure(ue: AnyUe) -> str:
    if isinstance(ue, NrUe):
        ue.register()
        return REGISTRATION
    ue.attach()
    return ATTACH


def _second_session(ue: AnyUe) -> str:
    if isinstance(ue, NrUe):
        ue.establish_session(6, "internet")
        return ESTABLISHMENT
    ue.connect_pdn(6, "internet")
    return PDN


def _preamble(kind: type[AnyUe]) -> list[Run]:
    return [passes(REGISTRATION), passes(ESTABLISHMENT)] if kind is NrUe else [passes(ATTACH)]


def _refusals(samples: Samples, kind: type[AnyUe]) -> None:
    name, own = kind.rat.value, RESOURCES if kind is NrUe else E_RABS
    ue = kind(samples.new(name + "-context-refused", Core()))
    ue.stop_at(_reconfiguration(ue), lambda: tell(ue, UP, "InitialContextSetupFailure", radio_cause(ue, 24, 26))())
    test = _first_procedure(ue)
    reason = "failure-in-radio-interface-procedure, so the .* ACCEPT did not arrive"
    ue.trace.expect(
        "the ACCEPT is lost with the context", fails(test, "2", side="network", reason=reason), named=False, findings=[]
    )

    ue = connected(samples.new(name + "-resources-refused", Core()), kind)
    _answer_with(ue, ran.failed_resource(ue.association, 6, radio_cause(ue, 22, 25)))
    test = _second_session(ue)
    refused = fails(
        test, side="network", reason="radio-resources-not-available.*asked for: (DNN|APN) internet.*(5QI|QCI)"
    )
    ue.trace.expect("the NAS procedure fails, and only that", *_preamble(kind), refused, named=False, findings=[])
    ue.trace.expect("named, it has a run", *[passes(own)] * (kind is NrUe), fails(own, side="network"))

    ue = connected(samples.new(name + "-resources-set-up", Core()), kind)
    _second_session(ue)
    ue.trace.expect("named, it has a run", *[passes(own)] * (1 + (kind is NrUe)), findings=[])

    ue = connected(samples.new(name + "-resources-refused-in-service-request", Core()), kind)
    ue.release()
    ue.request_service()
    ue.trace.events.pop()
    ue.relay(UP, ran.failed_resource(ue.association, ue.drbs[0].session, radio_cause(ue, 22, 25), in_context=True))
    ue.trace.expect(
        "there is no NAS procedure to fail",
        *_preamble(kind),
        passes(SERVICE if kind is NrUe else EPS_SERVICE),
        fails(own, "3", side="network", reason="radio-resources-not-available"),
        named=False,
        findings=[],
    )

    ue = kind(samples.new(name + "-ciphered-resources", Core()), nas_suite=Suite(Algorithm.AES))
    test = _first_procedure(ue)
    _second_session(ue)
    _answer_with(ue, ran.failed_resource(ue.association, 7, radio_cause(ue, 22, 25)))
    ue.establish_session(7) if isinstance(ue, NrUe) else ue.connect_pdn(7, "ims")
    ue.trace.expect(
        "without keys, the carriers tell what they can",
        unsettled(test, side="capture"),
        passes(own, about="6"),
        fails(own, side="network", about="7", reason="(5QI|QCI) 5"),
        named=False,
        findings=["context-set-up"],
    )


def _undelivered(samples: Samples, kind: type[AnyUe]) -> None:
    name = kind.rat.value
    ue = kind(samples.new(name + "-not-delivered", Core()))
    lost = radio_cause(ue, 21, 21)
    ue.stop_at("DLInformationTransfer", lambda: tell(ue, UP, "NASNonDeliveryIndication", lost)())
    test = _first_procedure(ue)
    ue.trace.idle(40)
    ue.trace.expect(
        "the UE is not blamed for its silence", fails(test, side="network", reason="AUTHENTICATION REQUEST did not")
    )

    ue = connected(samples.new(name + "-carrier-unanswered", Core()), kind)
    ue.stop_at(_reconfiguration(ue))
    test = _second_session(ue)
    ue.trace.idle(40)
    run = (unsettled if kind is NrUe else fails)(test, side="network", reason="no answer to (PDU|E-RAB)")
    ue.trace.expect("nothing shows that it arrived", *_preamble(kind), run, named=False)

    ue = connected(samples.new(name + "-postponed-by-handover", Core()), kind)
    if isinstance(ue, NrUe):
        ue.request_session(6)
        bearer, answer = ue.session_accept(6, ue.pti)
    else:
        ue.send(nas_eps.pdn_request(ue.new_pti(), emergency=False))
        bearer, answer = ue.new_drb(6, 6), nas_eps.default_bearer_request(6, ue.pti, "internet", ue.address(6))
    ue.relay(DOWN, ue.association.add([bearer], [ue.protect(answer, DOWN).data])[0])
    ue.relay(UP, ran.failed_resource(ue.association, 6, radio_cause(ue, 33, 35)))
    ue.wait(0.5)
    ue.add_bearers([bearer], answer)
    if isinstance(ue, LteUe):
        ue.send(nas_eps.esm("DEFAULT BEARER ACCEPT", 6, 0))
    ue.trace.expect("the core asks again", *_preamble(kind), passes(test), named=False, findings=[])

    for label in ("radio", "mac-and-core"):
        for cause, outcome, words in ((0, fails, "reconfigurationFailure, so"), (2, unsettled, "otherFailure")):
            point = Radio() if label == "radio" else Together(Mac(), Core(user_plane=False))
            ue = connected(samples.new(f"{name}-reconfiguration-{'lost' if cause else 'failed'}-{label}", point), kind)
            ue.stop_at(_reconfiguration(ue) + "Complete", lambda: ue.reestablish(cause))
            test = _second_session(ue)
            ue.trace.idle(40)
            run = (outcome if kind is NrUe else fails)(test, side="network", reason=words)
            ue.trace.expect("the UE never completes the reconfiguration", *[passes(test)] * (kind is NrUe), run)


def _voice_bearers(samples: Samples) -> None:
    ue = connected(samples.new("nr-voice-flow-refused", Core()), NrUe)
    _answer_with(ue, ran.failed_flow(ue.association, 1, 7, ran.ngap_radio(34)))
    ue.add_speech(1)
    ue.trace.idle(40)
    refused = fails(MODIFICATION, side="network", reason="not-supported-5QI-value.*5QI 1", advice="voice bearer")
    ue.trace.expect("the flow is refused", refused, findings=[])

    ue = connected(samples.new("nr-one-of-two-flows-refused", Core()), NrUe)
    ue.add_speech(1)
    answer = [event for event in ue.trace.events if isinstance(event, Ran)][-2]
    answer.data = ran.failed_flow(ue.association, 1, 8, ran.ngap_radio(34), accepted=[7])
    ue.trace.expect("the command still arrives", passes(MODIFICATION), findings=["resources-refused"])

    ue = connected(samples.new("lte-voice-bearer-refused", Core()), LteUe)
    _answer_with(ue, ran.failed_resource(ue.association, 6, ran.s1ap_radio(25)))
    ue.add_speech(5)
    ue.trace.expect("the E-RAB is refused", fails(DEDICATED, side="network", reason="QCI 1", advice="voice bearer"))

    ue = NrUe(samples.new("4.9.11-resources-refused", Core()))
    ue.switch_on()
    ue.request_service("emergency", nas_5gs.EMERGENCY)
    _answer_with(ue, ran.failed_resource(ue.association, 2, ran.ngap_radio(22)))
    ue.establish_session(2, "")
    ue.trace.idle(40)
    ue.trace.expect("the UE is not blamed", unsettled("38.508-1/4.9.11", "9", side="network", reason="did not arrive"))
    ue.trace.expect(
        "without --test, the everyday rules judge",
        *_preamble(NrUe),
        passes(SERVICE),
        fails(ESTABLISHMENT, side="network", about="emergency"),
        named=False,
        findings=["table-left"],
    )


def _on_f1(samples: Samples) -> None:
    for name, carries in (("context", True), ("bearer", True), ("before-nas", False)):
        ue = NrUe(samples.new("f1-refused-" + name, ran.F1WithContexts()))
        ue.register()
        ue.stop_at("RRCReconfigurationComplete")
        ue.establish_session(1)
        command, cause = ue.trace.events.pop(), ran.f1ap_radio(8)
        assert isinstance(command, Rrc)
        refusal = (
            ran.f1_failed_bearer(ue.rnti, 1, cause) if name == "bearer" else ran.f1_modification_failure(ue.rnti, cause)
        )
        ue.trace.events += [
            ran.F1Message(ue.time, DOWN, Rat.NR, ran.f1_modification_request(ue.rnti, command if carries else None)),
            ran.F1Message(ue.time + 0.01, UP, Rat.NR, refusal),
            ran.F1Message(ue.time + 40, UP, Rat.NR, ran.f1_setup_request()),
        ]
        ue.trace.expect(
            "the DU has no room", fails(ESTABLISHMENT, side="network", reason="no-radio-resources-available")
        )


def _first_causes(samples: Samples, kind: type[AnyUe]) -> None:
    trace = samples.new(kind.rat.value + "-failed-challenges", Core())
    test = REGISTRATION if kind is NrUe else ATTACH
    ues = [kind(trace, index, time=100 * (index - 1)) for index in range(1, 5)]
    for ue, cause in zip(ues, (20, 21, 21, 20)):
        ue.request_registration() if isinstance(ue, NrUe) else ue.request_attach()
        ue.fail_challenge(cause)
    ues[0].receive((nas_5gs.mm if kind is NrUe else nas_eps.emm)("AUTHENTICATION REJECT"))
    slow = ues[1]
    slow.wait(12)
    slow.authenticate()
    slow.wait(12)
    slow.accept_registration() if isinstance(slow, NrUe) else slow.accept_attach()
    trace.expect(
        "the failed challenge comes first in the reason, and stops the timer",
        fails(test, side="network", reason="MAC failure; then AUTHENTICATION REJECT", advice="OPc"),
        passes(test),
        fails(test, side="network", reason="synch failure; then no", advice="SQN"),
        unsettled(test, reason="MAC failure; then the capture ends", advice="OPc"),
        findings=[],
    )


def _answers(samples: Samples) -> None:
    def asking_twice(name: str) -> NrUe:
        ue = NrUe(samples.new(name, Core()))
        ue.register()
        ue.request_session(1, "internet")
        ue.request_session(2, "unknown")
        ue.receive(nas_5gs.mm("STATUS", 91))
        return ue

    ue = asking_twice("status-for-one-of-two")
    bearer, accept = ue.session_accept(1, 1)
    ue.add_bearers([bearer], accept)
    ue.trace.expect(
        "it ends the request that gets no other answer",
        passes(ESTABLISHMENT, about="session 1, DNN internet"),
        fails(ESTABLISHMENT, about="session 2", reason="#91.*DNN unknown", advice="Compare the DNN"),
        findings=[],
    )
    asking_twice("status-for-either").trace.expect("nothing tells which", *[unsettled(ESTABLISHMENT, reason="#91")] * 2)

    for name, pti, cause, side in (("accept-with-wrong-pti", 9, 47, "network"), ("accept-refused-by-ue", 1, 96, "ue")):
        ue = NrUe(samples.new(name, Radio()))
        ue.register()
        ue.request_session(1)
        bearer, accept = ue.session_accept(1, pti)
        ue.add_bearers([bearer], accept)
        ue.send(nas_5gs.sm("STATUS", 1, pti, bytes([cause])))
        ue.trace.expect("a STATUS answers the ACCEPT", fails(ESTABLISHMENT, side=side, reason=f"#{cause}"), findings=[])


def _page(ue: AnyUe) -> None:
    ue.relay(DOWN, (ngap if isinstance(ue, NrUe) else s1ap).paging(ue.tmsi or 0))
    ue.wait(2)


def _findings(samples: Samples, kind: type[AnyUe]) -> None:
    trace = samples.new(kind.rat.value + "-findings", Core())
    ue = connected(trace, kind)
    for _ in range(12):
        tell(ue, UP, "ErrorIndication", ran.NGAP_SEMANTIC_ERROR if kind is NrUe else ran.S1AP_SEMANTIC_ERROR)()
    tell(ue, UP, "UEContextReleaseRequest", radio_cause(ue, 21, 21))()
    ue.release()
    for _ in range(3):
        _page(ue)
    ue.wait(20)
    _page(ue)
    ue.request_service("mt-Access")
    tell(ue, UP, "UEContextReleaseRequest", radio_cause(ue, 20, 20))()
    ue.release()
    ue.relay(UP, ran.ng_reset(ran.NGAP_NO_TRANSPORT) if kind is NrUe else ran.s1_reset(ran.s1ap_radio(0)))
    trace.idle(40)
    trace.idle(40)
    trace.expect(
        "findings change no verdict; an answered paging, another UE's, and an idle release are none",
        *_preamble(kind),
        passes(SERVICE if kind is NrUe else EPS_SERVICE),
        named=False,
        findings=["error-indication"] * 10 + ["radio-link-lost", "paging-unanswered", "reset"],
    )


def _paging_on_the_air(samples: Samples, kind: type[AnyUe]) -> None:
    ue = connected(samples.new(kind.rat.value + "-paging-radio", Radio()), kind)
    ue.release()
    for pause in (20, 1):
        ue.signal(ue.rrc.paging(ue.tmsi))
        ue.wait(pause)
    ue.request_service("mt-Access")
    ue.trace.idle(40)
    service = passes(SERVICE if kind is NrUe else EPS_SERVICE)
    ue.trace.expect("only the first goes unanswered", service, findings=["paging-unanswered"])


def _no_p_cscf(samples: Samples) -> None:
    for name, given in (("no-p-cscf", b""), ("p-cscf-given", bytes([0, 12, 4, 203, 0, 113, 5]))):
        ue = NrUe(samples.new(name, Core()))
        ue.register()
        options = tlv(0x7B, b"\x80\x00\x0c\x00", 2)
        ue.send(nas_5gs.sm("ESTABLISHMENT REQUEST", 1, ue.new_pti(), b"\xff\xff\x91" + options, routing=b"\x81"))
        body = b"\x11" + lv(tlv(1, bytes([0x31, 0x31, 1, 1, 0xFF, 1]), 2), 2) + lv(bytes.fromhex("060001060001"))
        body += tlv(0x7B, b"\x80" + given, 2) + tlv(0x25, lv(b"ims"))
        ue.add_bearers([ue.new_drb(1, 1)], nas_5gs.sm("ESTABLISHMENT ACCEPT", 1, ue.pti, body, downlink=True))
        ue.trace.expect("the UE asks for a P-CSCF", passes(ESTABLISHMENT), findings=[] if given else ["no-p-cscf"])


def _emergency_while_connected(samples: Samples, kind: type[AnyUe]) -> None:
    for name, pause in (("after-data", 0), ("much-later", 8)):
        ue = connected(samples.new(f"{kind.rat.value}-emergency-{name}", Core()), kind)
        ue.release()
        ue.request_service()
        ue.wait(pause)
        if not pause:
            Ims(ue, ue.drbs[0].session).send_media()
        ue.establish_session(6, "") if isinstance(ue, NrUe) else ue.connect_pdn(6, "sos")
        ims = Ims(ue, 6)
        ims.register(emergency=True)
        ims.place_call(SOS)
        ue.trace.expect(
            "the connection's cause is not the call's",
            passes(IMS_REGISTRATION, about="emergency"),
            passes(IMS_CALL, about="to urn:service:sos, emergency"),
            named=False,
            others=True,
            findings=["table-left"],
        )
        ue.trace.expect("named, it is unsettled", unsettled("38.508-1/4.9.11" if kind is NrUe else "36.508/4.5A.4"))


def add_to(samples: Samples) -> None:
    for kind in KINDS:
        for add in (_refusals, _undelivered, _first_causes, _findings, _paging_on_the_air, _emergency_while_connected):
            add(samples, kind)
    _voice_bearers(samples)
    _on_f1(samples)
    _answers(samples)
    _no_p_cscf(samples)
