"""TS 24.301: every way to complete a procedure, and to fail it."""

from .. import lte_rrc
from .. import nas_eps as nas
from ..capture_points import Core, Gsmtap, Radio
from ..encoding import tlv
from ..events import DOWN, UP, Rat
from ..lte_ue import FIRST_BEARER, LteUe
from ..trace import Samples, fails, passes, unsettled
from .emergency_eps import idle_ue
from .rejects import Reject, rejected_runs

FOLDER = "everyday-eps"
ATTACH, SERVICE, PDN, DEDICATED, UPDATE, DETACH, FALLBACK = (
    "24.301/" + name
    for name in ("attach", "service-request", "pdn-connectivity", "dedicated-bearer", "tau", "detach", "cs-fallback")
)


def _attaches(samples: Samples) -> None:
    ue = LteUe(samples.new("24.301-attach-paths", Radio()))
    ue.request_attach(identity=nas.guti(0xC0FFEE01), defer_information=True)
    ue.identify()
    ue.fail_challenge(21)
    ue.authenticate()
    ue.give_information("internet")
    ue.accept_attach()
    ue.trace.expect("an unknown GUTI, a resynchronisation, and ESM information", passes(ATTACH, imsi=ue.imsi))
    ue.trace.expect("the PDN request is part of the attach", passes(ATTACH), named=False)

    trace = samples.new("24.301-attach-rejects", Core())
    no_apn = tlv(0x78, nas.esm("PDN CONNECTIVITY REJECT", 0, 1, 27).data, 2)
    runs = rejected_runs(
        trace,
        LteUe,
        LteUe.attach,
        ATTACH,
        Reject("AUTHENTICATION REQUEST", False, nas.emm("ATTACH REJECT", 8), "#8.*not allowed"),
        Reject("AUTHENTICATION REQUEST", False, nas.emm("ATTACH REJECT", 19, no_apn), "#27.*unknown APN"),
        Reject("SECURITY MODE COMMAND", False, nas.emm("AUTHENTICATION REJECT"), "AUTHENTICATION REJECT"),
        Reject("SECURITY MODE COMPLETE", True, nas.emm("SECURITY MODE REJECT", 24), "#24"),
        Reject("AUTHENTICATION RESPONSE", True, nas.emm("STATUS", 97), "STATUS.*#97"),
    )
    trace.expect("five kinds of reject", *runs, named=False)

    ue = LteUe(samples.new("24.301-attach-repeated", Core()))
    ue.request_attach()
    ue.wait(25)
    ue.attach()
    ue.trace.expect("a request after a time-out is a new run", fails(ATTACH, "2", reason="T3410"), passes(ATTACH))

    ue = LteUe(samples.new("24.301-attach-capture-ends", Core()))
    ue.stop_at("ATTACH ACCEPT")
    ue.attach()
    ue.trace.expect("the capture ends before T3410 does", unsettled(ATTACH, "2", side="capture"))


def _connections(samples: Samples) -> None:
    for name, point in (("radio", Radio()), ("s1", Core())):
        ue = idle_ue(samples, "24.301-paths-" + name, point)
        ue.request_service()
        ue.connect_pdn(6, "ims")
        ue.add_speech(6)
        ue.deactivate(7)
        ue.send(nas.allocation_request(ue.new_pti(), 6))
        ue.add_speech(6, ue.pti)
        ue.send(nas.allocation_request(ue.new_pti(), 6))
        ue.receive(nas.esm("MODIFY BEARER REQUEST", 7, ue.pti))
        ue.send(nas.esm("MODIFY BEARER ACCEPT", 7, 0))
        ue.deactivate(6)
        ue.release()
        ue.update_tracking_area()
        ue.release()
        ue.request_update()
        ue.receive(nas.emm("TRACKING AREA UPDATE ACCEPT", 0))
        ue.release()
        ue.connect("mo-Data", ue.extended_service_request(nas.PACKET_SERVICES))
        ue.set_up_context()
        ue.release()
        ue.connect("mo-Data", nas.emm("CONTROL PLANE SERVICE REQUEST", ue.ksi << 4))
        ue.receive(nas.emm("SERVICE ACCEPT"))
        runs = [passes(test, imsi=ue.imsi) for test in [ATTACH, PDN] + [SERVICE, DEDICATED] * 3 + [UPDATE] * 2]
        ue.trace.expect("each kind of service request, bearer request and update", *runs)
        ue.trace.expect("the same with no test named", *runs, named=False)

    ue = idle_ue(samples, "24.301-failures", Core())
    ue.connect_for_service()
    ue.receive(nas.emm("SERVICE REJECT", 22))
    ue.release()
    ue.connect_for_service()
    ue.relay(DOWN, ue.association.set_up_context(ue.drbs, [])[0])
    ue.relay(UP, ue.association.context_failure())
    ue.release()
    ue.connect_for_service()
    ue.wait(8)
    ue.request_service()
    ue.send(nas.pdn_request(ue.new_pti(), emergency=False))
    ue.receive(nas.esm("PDN CONNECTIVITY REJECT", 0, ue.pti, 27))
    ue.send(nas.pdn_request(ue.new_pti(), emergency=False))
    ue.receive(nas.default_bearer_request(6, ue.pti, "ims", ue.address(6)))
    ue.send(nas.esm("DEFAULT BEARER REJECT", 6, 0, 26))
    ue.send(nas.allocation_request(ue.new_pti(), FIRST_BEARER))
    ue.receive(nas.esm("ALLOCATION REJECT", 0, ue.pti, 37))
    ue.receive(nas.speech_bearer_request(6, 0, FIRST_BEARER))
    ue.send(nas.esm("DEDICATED BEARER REJECT", 6, 0, 44))
    ue.release()
    ue.request_update()
    ue.wait(25)
    ue.request_update()
    ue.receive(nas.emm("TRACKING AREA UPDATE REJECT", 12))
    ue.trace.expect(
        "rejects from both sides, and time-outs",
        passes(ATTACH),
        passes(SERVICE),
        fails(SERVICE, reason="#22"),
        fails(SERVICE, reason="InitialContextSetupFailure"),
        fails(SERVICE, reason="T3417"),
        fails(PDN, side="network", reason="#27"),
        fails(PDN, side="ue", reason="#26"),
        fails(DEDICATED, side="network", reason="#37"),
        fails(DEDICATED, side="ue", reason="#44"),
        fails(UPDATE, reason="T3430"),
        fails(UPDATE, reason="#12"),
        named=False,
    )


def _detaches(samples: Samples) -> None:
    trace = samples.new("24.301-detach-paths", Radio())
    for path in ("normal", "switch-off", "network", "collision"):
        ue = LteUe(trace, time=trace.events[-1].time + 10 if trace.events else 0)
        ue.attach()
        if path in ("network", "collision"):
            ue.receive(nas.emm("DETACH REQUEST", 2))
        ue.send(nas.emm("DETACH ACCEPT") if path == "network" else ue.detach_request(switch_off=path != "normal"))
        if path == "normal":
            ue.receive(nas.emm("DETACH ACCEPT"))
        ue.release()
    trace.expect("by the UE, at switch-off, by the network, and by both at once", *[passes(DETACH)] * 4)

    ue = LteUe(samples.new("24.301-detach-unanswered", Core()))
    ue.attach()
    ue.send(ue.detach_request())
    ue.trace.idle(20)
    ue.trace.expect("T3421 expires", fails(DETACH, "2a", side="network", reason="T3421"))


def _fallbacks(samples: Samples) -> None:
    for name, point in (
        ("redirect", Gsmtap()),
        ("cell-change", Gsmtap()),
        ("redirect-s1", Core()),
        ("handover-s1", Core()),
        ("redirect-nas-log", Gsmtap(nas_copies=True, rrc=False)),
    ):
        ue = idle_ue(samples, "24.301-fallback-" + name, point)
        ue.connect(
            "mo-Data", ue.extended_service_request(nas.MT_FALLBACK if name == "cell-change" else nas.MO_FALLBACK)
        )
        ue.set_up_context()
        if name.startswith("redirect"):
            ue.release(Rat.UTRA)
            ue.call_in_cs_domain(emergency=False)
        else:
            ue.relay(DOWN, ue.association.handover_to_utran())
            ue.signal(lte_rrc.cell_change_order())
        ue.trace.expect("the UE leaves E-UTRA", passes(FALLBACK))
        ue.trace.expect("the same with no test named", passes(ATTACH), passes(FALLBACK), named=False)

    ue = idle_ue(samples, "24.301-fallback-failures", Gsmtap())
    for outcome in (lambda: ue.receive(nas.emm("SERVICE REJECT", 18)), lambda: ue.wait(15), lambda: None):
        ue.connect("mo-Data", ue.extended_service_request(nas.MO_FALLBACK))
        outcome()
        ue.release()
    ue.trace.expect(
        "rejected, unanswered, and released with no redirect",
        fails(FALLBACK, reason="#18.*CS domain"),
        fails(FALLBACK, reason="T3417ext"),
        unsettled(FALLBACK, reason="no redirect"),
    )

    for name, run in (("enb-cause", passes(FALLBACK)), ("normal-release", unsettled(FALLBACK, reason="no redirect"))):
        ue = idle_ue(samples, f"24.301-fallback-{name}-s1", Core())
        ue.connect("mo-Data", ue.extended_service_request(nas.MO_FALLBACK))
        ue.set_up_context()
        if name == "enb-cause":
            ue.relay(UP, ue.association.release_request_for_fallback())
        ue.release()
        ue.trace.expect("after a normal release, only the eNB's cause shows a redirect", run)


def add_to(samples: Samples) -> None:
    _attaches(samples)
    _connections(samples)
    _detaches(samples)
    _fallbacks(samples)
