"""The set-up of a base station, handovers, re-establishment, resume and EPS fallback."""

from collections.abc import Callable

from .. import lte_rrc, nr_rrc, ran_failures as ran
from .. import nas_5gs as nas
from .. import nas_eps
from ..capture_points import Core, Mac, Point, Radio, Together
from ..events import DOWN, UP, Ran, Rat
from ..ims import FRIEND, Ims
from ..lte_ue import LteUe
from ..nr_ue import NrUe
from ..trace import Samples, Trace, fails, passes, unsettled
from .everyday_5gs import ESTABLISHMENT, MODIFICATION, REGISTRATION, SERVICE
from .everyday_ims import IMS_CALL

FOLDER = "radio-network"
FALLBACK, RESUME = "23.502/eps-fallback", "38.331/resume"
AnyUe = NrUe | LteUe
KINDS: tuple[type[AnyUe], ...] = (NrUe, LteUe)
OTHER_PLMN = bytes.fromhex("99f999")
FOR_VOICE = ran.ngap_radio(36)


def specification(kind: type[AnyUe], rrc: bool = False) -> str:
    return ("38" if kind is NrUe else "36") + (".331/" if rrc else ".413/")


def radio_cause(ue: AnyUe, in_ngap: int, in_s1ap: int) -> ran.Cause:
    return ran.ngap_radio(in_ngap) if isinstance(ue, NrUe) else ran.s1ap_radio(in_s1ap)


def connected(trace: Trace, kind: type[AnyUe], index: int = 1) -> AnyUe:
    """A UE with one session. UEs take turns of 100 s, so that each one's timers run out."""
    ue = kind(trace, index, time=100 * (index - 1))
    if isinstance(ue, NrUe):
        ue.register()
        ue.establish_session(1, "ims")
    else:
        ue.attach("ims")
    return ue


def tell(ue: AnyUe, downlink: bool, name: str, cause: ran.Cause) -> Callable[[], None]:
    return lambda: ue.relay(downlink, ran.with_cause(ue.association, name, cause))


def _set_up(samples: Samples) -> None:
    for rat, name, request, answer, cause, offer in (
        (Rat.NR, "38.413/ng-setup", ran.ng_setup_request, ran.ng_setup_answer, ran.NGAP_UNKNOWN_PLMN, ", slice SST 1"),
        (Rat.LTE, "36.413/s1-setup", ran.s1_setup_request, ran.s1_setup_answer, ran.S1AP_UNKNOWN_PLMN, "$"),
    ):
        trace = samples.new(name.replace("/", "-"), Core())
        trace.events += [Ran(0, UP, rat, request(1), 1), Ran(0.01, DOWN, rat, answer(), 1)]
        trace.expect("a run with no UE", passes(name, node="192.0.2.11", about="nb-1"), named=False, findings=[])
        trace.expect("named", passes(name))

        trace = samples.new(name.replace("/", "-") + "-long-mnc", Core())
        trace.events.append(Ran(0, UP, rat, request(1, bytes.fromhex("134001")), 1))
        trace.events.append(Ran(0.01, DOWN, rat, answer(cause), 1))
        trace.expect("an MNC of three digits", fails(name, reason="PLMN 310-410,"), named=False)

        trace = samples.new(name.replace("/", "-") + "-failures", Core())
        for time in (0, 10, 20):
            trace.events.append(Ran(time, UP, rat, request(1, OTHER_PLMN, 7), 1))
            trace.events.append(Ran(time + 0.01, DOWN, rat, answer(cause), 1))
        trace.events.append(Ran(5, UP, rat, request(2), 2))
        trace.idle(40)
        reason = "unknown-PLMN.*PLMN 999-99, TAC 7" + offer
        trace.expect(
            "one base station has a wrong PLMN and keeps trying, and another gets no answer",
            *[fails(name, side="network", node="192.0.2.11", reason=reason, advice="Compare the PLMN")] * 3,
            fails(name, side="network", node="192.0.2.12", reason="no answer to the"),
            named=False,
            findings=["attempt-loop"],
        )

    for name, refusal in (("38.473-f1-setup", ""), ("38.473-f1-setup-failure", ran.f1ap_radio(0))):
        trace = samples.new(name, ran.F1WithContexts())
        trace.events.append(ran.F1Message(0, UP, Rat.NR, ran.f1_setup_request(tac=7)))
        trace.events.append(ran.F1Message(0.01, DOWN, Rat.NR, ran.f1_setup_answer(refusal)))
        run = (
            fails("38.473/f1-setup", reason="unspecified.*PLMN 001-01, TAC 7") if refusal else passes("38.473/f1-setup")
        )
        trace.expect("a capture without addresses", run)


def _handovers(samples: Samples, kind: type[AnyUe]) -> None:
    handover, switch = (specification(kind) + name for name in ("handover", "path-switch"))
    trace = samples.new(handover.replace("/", "-") + "-paths", Core())
    connected(trace, kind).hand_over(through_core=True)
    connected(trace, kind, 2).hand_over()
    for index, station in ((3, 1), (4, 2)):
        ue, first = connected(trace, kind, index), len(trace.events)
        ue.hand_over(through_core=True)
        trace.events[first:] = [e for e in trace.events[first:] if isinstance(e, Ran) and e.station == station]
    trace.expect(
        "both stations, only the source, only the target", *[passes(handover)] * 3, passes(switch), findings=[]
    )

    trace = samples.new(handover.replace("/", "-") + "-failures", Core())
    ues = [connected(trace, kind, index) for index in range(1, 7)]
    for ue, kept in zip(ues, (1, 2, 4, 4, 4)):
        first = len(trace.events)
        source = ue.association
        ue.hand_over(through_core=True)
        del trace.events[first + kept :]
        if kept != 2:
            ue.association, ue.station = source, source.station
    tell(ues[0], DOWN, "HandoverPreparationFailure", radio_cause(ues[0], 12, 11))()
    tell(ues[1], UP, "HandoverFailure", radio_cause(ues[1], 13, 12))()
    tell(ues[2], UP, "UEContextReleaseRequest", radio_cause(ues[2], 9, 8))()
    tell(ues[3], UP, "HandoverCancel", radio_cause(ues[3], 5, 4))()
    ues[5].hand_over()
    trace.events.pop()
    tell(ues[5], DOWN, "PathSwitchRequestFailure", radio_cause(ues[5], 0, 0))()
    trace.expect(
        "an unknown target, a full one, a timer at the source, a cancel, a UE that is lost, and a refused switch",
        fails(handover, side="network", reason="unknown-targetID", advice="neighbour"),
        fails(handover, side="network", reason="no-radio-resources-available-in-target-cell"),
        fails(handover, side="network", reason="relocoverall-expiry"),
        unsettled(handover, side="network", reason="gives the handover up"),
        fails(handover, "3", side="network", reason="no sign that the UE reached the target"),
        fails(switch, side="network", reason="PathSwitchRequestFailure"),
    )


def _reestablishments(samples: Samples, kind: type[AnyUe]) -> None:
    test = specification(kind, rrc=True) + "reestablishment"
    ue = connected(samples.new(test.replace("/", "-"), Mac()), kind)
    ue.reestablish()
    if kind is NrUe:
        ue.wait(5)
        ue.signal(nr_rrc.reestablishment_request(ue.rnti, ue.cell))
        ue.signal(nr_rrc.setup())
        ue.signal(nr_rrc.setup_complete(b""))
    count = 1 + (kind is NrUe)
    ue.trace.expect("it passes, and is a finding", *[passes(test)] * count, findings=["reestablishment"] * count)

    ue = connected(samples.new(test.replace("/", "-") + "-failures", Radio()), kind)
    ue.signal(ue.rrc.reestablishment_request(ue.rnti, ue.cell))
    ue.signal(nr_rrc.reject() if kind is NrUe else lte_rrc.reestablishment_reject())
    ue.wait(5)
    ue.signal(ue.rrc.reestablishment_request(ue.rnti, ue.cell))
    ue.trace.idle(40)
    ue.trace.expect(
        "rejected, then unanswered", fails(test, side="network", reason="Reject"), fails(test, reason="T301")
    )


def _resumes(samples: Samples) -> None:
    def suspended(name: str) -> NrUe:
        ue = NrUe(samples.new(name, Radio()))
        ue.register()
        ue.suspend_and_resume()
        return ue

    def ask(ue: NrUe) -> None:
        ue.signal(nr_rrc.suspend(1))
        ue.wait(5)
        ue.signal(nr_rrc.resume_request(1))

    ue = suspended("38.331-resume")
    ask(ue)
    ue.signal(nr_rrc.setup())
    ue.signal(nr_rrc.setup_complete(b""))
    ask(ue)
    ue.signal(nr_rrc.release(None))
    ue.trace.expect("resumed, set up anew, and released", *[passes(RESUME)] * 3, findings=[])

    ue = suspended("38.331-resume-failures")
    ask(ue)
    ue.signal(nr_rrc.reject())
    ue.wait(5)
    ue.signal(nr_rrc.resume_request(1))
    ue.trace.idle(40)
    ue.trace.expect(
        "rejected, then unanswered", passes(RESUME), fails(RESUME, reason="RRCReject"), fails(RESUME, reason="T319")
    )


def _declined_voice(samples: Samples, name: str, point: Point) -> NrUe:
    ue = NrUe(samples.new("23.502-" + name, point))
    ue.register()
    ue.establish_session(1, "ims")
    ue.stop_at("RRCReconfiguration", lambda: ue.relay(UP, ran.failed_flow(ue.association, 1, 7, FOR_VOICE)))
    ue.add_speech(1)
    ue.carry_on()
    return ue


def _arrive_on_lte(ue: NrUe) -> None:
    moved = LteUe(ue.trace, ue.index, time=ue.time + 1)
    moved.tmsi = ue.tmsi
    # A mapped GUTI has the same three octets behind its PLMN (TS 23.003 2.10.2).
    moved.edit("TRACKING AREA UPDATE REQUEST", nas_eps.guti(ue.tmsi or 0)[1:7], nas.guti(0)[1:7])
    moved.update_tracking_area()


def _to_eutra(ue: NrUe, for_voice: bool = False) -> None:
    ue.signal(nr_rrc.mobility_to_eutra(lte_rrc.reconfiguration(0, target=(3, 0x4701)).data, for_voice))


def _move(ue: NrUe, way: str) -> None:
    if way == "redirect":
        ue.release(Rat.LTE)
    else:
        _to_eutra(ue)


def _fallbacks(samples: Samples) -> None:
    ue = _declined_voice(samples, "fallback-redirect-n2", Core())
    ue.release(Rat.LTE)
    ue.trace.idle(40)
    runs = map(passes, (REGISTRATION, ESTABLISHMENT, FALLBACK))
    ue.trace.expect("the declined flow is no failure", *runs, named=False, findings=[])
    ue.trace.expect("named", passes(FALLBACK))
    ue.trace.expect("N2 alone shows it", passes(FALLBACK), args="--ignore-layer rrc")

    ue = _declined_voice(samples, "fallback-handover-n2", Core())
    ue.relay(UP, ran.handover_required_to_eps(ue.association, FOR_VOICE))
    ue.relay(DOWN, ue.association.handover_to_eps())
    _arrive_on_lte(ue)
    ue.trace.expect("a handover between technologies", passes(FALLBACK), passes("38.413/handover", about="to-eps"))

    for name in ("redirect", "handover"):
        ue = _declined_voice(samples, f"fallback-{name}-mac-and-n2", Together(Mac(), Core(user_plane=False)))
        _move(ue, name)
        ue.trace.expect("two interfaces show one fallback", passes(FALLBACK))
    ue = _declined_voice(samples, "fallback-both-commands", Together(Mac(), Core(user_plane=False)))
    ue.relay(DOWN, ue.association.handover_to_eps())
    _to_eutra(ue, for_voice=True)
    ue.trace.expect("the handover is seen on N2 and on the air", passes(FALLBACK))

    ue = NrUe(samples.new("23.502-fallback-ue-finds-lte", Core()))
    ue.register()
    tell(ue, UP, "UEContextReleaseRequest", FOR_VOICE)()
    _arrive_on_lte(ue)
    ue.trace.expect("the UE's arrival completes it", passes(FALLBACK))

    for name in ("redirect", "handover"):
        ue = NrUe(samples.new(f"23.502-fallback-{name}-radio", Radio()))
        ue.register()
        ue.establish_session(1, "ims")
        ims = Ims(ue, 1)
        invite = ims.invite(FRIEND)
        _move(ue, name)
        ims.answer(invite)
        _move(ue, name)
        ue.trace.expect("a move during the call's set-up, and not the one after it", passes(FALLBACK), passes(IMS_CALL))

    ue = _declined_voice(samples, "fallback-not-done", Core())
    ue.trace.idle(40)
    ue.trace.expect("announced, and never done", fails(FALLBACK, "2", side="network"), tests=[FALLBACK, MODIFICATION])
    ue = _declined_voice(samples, "fallback-plain-release-n2", Core())
    ue.release()
    ue.trace.expect("N2 does not show a redirect", unsettled(FALLBACK, reason="no redirect"))


def _emergency_fallbacks(samples: Samples) -> None:
    def asking(name: str, point: Point) -> NrUe:
        ue = NrUe(samples.new("24.501-emergency-fallback-" + name, point))
        ue.switch_on(sessions=0)
        ue.request_service("emergency", nas.EMERGENCY_FALLBACK)
        return ue

    ue = asking("accepted-only", Core())
    ue.trace.idle(40)
    ue.trace.expect("the UE is never moved", fails(SERVICE, side="network", reason="E-UTRA", about="emergency"))
    ue = asking("plain-release", Radio())
    ue.release()
    ue.trace.idle(40)
    ue.trace.expect("the release has no redirect", fails(SERVICE, side="network", reason="no redirect"))
    ue = asking("ue-finds-lte", Radio())
    ue.release()
    _arrive_on_lte(ue)
    ue.trace.expect("the UE finds E-UTRA by itself", passes(SERVICE))


def _leaving_eps(samples: Samples) -> None:
    ue = LteUe(samples.new("36.413-handover-to-5gs", Core()))
    ue.attach()
    ue.relay(UP, ue.association.handover_required_to_5gs())
    ue.relay(DOWN, ue.association.handover_to_5gs())
    moved = NrUe(ue.trace, time=ue.time + 1)
    moved.tmsi = ue.tmsi
    moved.edit("REGISTRATION REQUEST", nas.guti(0)[1:7], nas_eps.guti(0)[1:7])
    moved.request_registration(nas.MOBILITY)
    ue.trace.expect("the UE's registration shows that it arrived", passes("36.413/handover"))


def add_to(samples: Samples) -> None:
    _set_up(samples)
    for kind in KINDS:
        _handovers(samples, kind)
        _reestablishments(samples, kind)
    _leaving_eps(samples)
    _resumes(samples)
    _fallbacks(samples)
    _emergency_fallbacks(samples)
