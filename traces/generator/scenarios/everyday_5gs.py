"""TS 24.501: every way to complete a procedure, and to fail it."""

from .. import lte_rrc, nr_rrc
from .. import nas_5gs as nas
from ..capture_points import Core, Radio
from ..events import DOWN, Rat
from ..ims import Ims
from ..nr_ue import NrUe
from ..trace import Samples, fails, passes, unsettled
from .emergency_5gs import CALL, UE_RELEASE, emergency_call, end_call, idle_ue
from .rejects import Reject, rejected_runs

FOLDER = "everyday-5gs"
REGISTRATION, SERVICE, DEREGISTRATION = "24.501/registration", "24.501/service-request", "24.501/deregistration"
ESTABLISHMENT, MODIFICATION, RELEASE = (
    "24.501/pdu-session-" + name for name in ("establishment", "modification", "release")
)


def _connected_ue(samples: Samples, name: str) -> NrUe:
    ue = NrUe(samples.new(name, Radio()))
    ue.register()
    ue.establish_session(1)
    return ue


def _headlines(samples: Samples) -> None:
    ue = NrUe(samples.new("registration", Core()))
    ue.register()
    ue.establish_session(1)
    ue.trace.expect(
        "a registration and a session", passes(REGISTRATION, imsi=ue.imsi), passes(ESTABLISHMENT), named=False
    )

    trace, runs = samples.new("many-ues-n2", Core()), []
    for index in range(1, 9):
        ue = NrUe(trace, index, time=index * 0.1303)
        if index == 3:
            ue.request_registration()
            ue.receive(nas.mm("REGISTRATION REJECT", 7))
            ue.release()
            runs.append(fails(REGISTRATION, imsi=ue.imsi, side="network", reason="#7.*5GS services not allowed"))
            continue
        ue.register()
        tests = [REGISTRATION, ESTABLISHMENT]
        if index == 6:
            ue.request_session(1, "intranet")
            ue.receive(nas.sm("ESTABLISHMENT REJECT", 1, ue.pti, bytes([27]), DOWN))
            runs.append(fails(tests.pop(), imsi=ue.imsi, side="network", reason="#27.*unknown DNN"))
        else:
            ue.establish_session(1, "ims" if index < 3 else "internet")
        if index < 3:
            ims = Ims(ue, 1)
            ims.register()
            ims.place_call()
            ue.wait(10 * index)
            ims.hang_up(by_network=index == 2)
            tests += ["24.229/registration", "24.229/call", "24.229/call-release"]
        ue.release()
        if index == 5:
            end_call(emergency_call(ue), ue, ue_asks=True)
            tests += [CALL, UE_RELEASE]
        runs += [passes(test, imsi=ue.imsi) for test in tests]
    trace.expect("eight UEs, two of them rejected", *runs, named=False)


def _registrations(samples: Samples) -> None:
    ue = NrUe(samples.new("24.501-registration-paths", Radio()))
    request = ue.request_registration()
    ue.identify()
    ue.fail_challenge(21)
    ue.authenticate(request)
    ue.accept_registration()
    ue.release()
    ue.request_registration(nas.PERIODIC)
    ue.receive(nas.registration_accept(None, ue.cell))
    ue.release()
    ue.request_registration(nas.MOBILITY)
    ue.receive(nas.registration_accept(None, ue.cell, extra=b"\x91"))
    ue.send(nas.mm("REGISTRATION COMPLETE"))
    ue.trace.expect(
        "identity request and resynchronisation; no new GUTI; a changed subscription", *[passes(REGISTRATION)] * 3
    )

    trace = samples.new("24.501-registration-rejects", Core())
    runs = rejected_runs(
        trace,
        NrUe,
        NrUe.register,
        REGISTRATION,
        Reject("AUTHENTICATION REQUEST", False, nas.mm("REGISTRATION REJECT", 11), "#11.*PLMN not allowed"),
        Reject("SECURITY MODE COMMAND", False, nas.mm("AUTHENTICATION REJECT"), "AUTHENTICATION REJECT"),
        Reject("SECURITY MODE COMPLETE", True, nas.mm("SECURITY MODE REJECT", 23), "#23.*capabilities mismatch"),
        Reject("AUTHENTICATION RESPONSE", True, nas.mm("STATUS", 96), "STATUS.*#96"),
    )
    trace.expect("four kinds of reject", *runs, named=False)

    ue = NrUe(samples.new("24.501-registration-repeated", Core()))
    ue.request_registration()
    ue.receive(nas.mm("REGISTRATION REJECT", 22))
    ue.release()
    ue.request_registration()
    ue.wait(25)
    ue.register()
    ue.trace.expect(
        "a request after a reject or a time-out is a new run",
        fails(REGISTRATION, reason="congestion"),
        fails(REGISTRATION, "2", side="network", reason="T3510"),
        passes(REGISTRATION),
        named=False,
    )

    for name, seconds, run in (
        ("no-complete", 40, fails(REGISTRATION, "3", side="ue")),
        ("capture-ends", 1, unsettled(REGISTRATION, "3", side="capture")),
    ):
        ue = NrUe(samples.new("24.501-registration-" + name, Core()))
        ue.stop_at("REGISTRATION COMPLETE")
        ue.register()
        ue.trace.idle(seconds)
        ue.trace.expect(f"the capture goes on for {seconds} s after REGISTRATION ACCEPT", run)

    ue = NrUe(samples.new("24.501-registration-accept-lost", Core()))
    ue.lose("REGISTRATION ACCEPT")
    ue.register()
    ue.trace.idle(40)
    ue.trace.expect("REGISTRATION COMPLETE shows that the accept was sent", unsettled(REGISTRATION))


def _service_requests(samples: Samples) -> None:
    ue = idle_ue(samples, "24.501-service-paths")
    ue.request_service()
    ue.release()
    ue.connect("mo-Signalling", ue.service_request(nas.SIGNALLING))
    ue.authenticate()
    ue.receive(nas.mm("SERVICE ACCEPT"))
    ue.release()
    ue.connect("mo-Data", nas.mm("CONTROL PLANE SERVICE REQUEST", ue.ksi << 4))
    ue.receive(nas.mm("SERVICE ACCEPT"))
    ue.trace.expect("for data, with authentication, and for the control plane", *[passes(SERVICE)] * 3)

    for name, point in (("redirect", Radio()), ("handover", Radio()), ("redirect-n2", Core()), ("handover-n2", Core())):
        ue = idle_ue(samples, "24.501-service-fallback-" + name, point, sessions=0)
        ue.connect("emergency", ue.service_request(nas.EMERGENCY_FALLBACK))
        ue.set_up_context()
        if name.startswith("redirect"):
            ue.release(Rat.LTE)
        else:
            ue.relay(DOWN, ue.association.handover_to_eps())
            ue.signal(nr_rrc.mobility_to_eutra(lte_rrc.reconfiguration(0, target=(3, 0x4701)).data))
        ue.trace.idle(40)
        ue.trace.expect("an emergency services fallback ends with the move to E-UTRA", passes(SERVICE))
        ue.trace.expect("it is no emergency call in 5GC", passes(REGISTRATION), passes(SERVICE), named=False)

    ue = idle_ue(samples, "24.501-service-failures", Core())
    ue.connect("mo-Data", ue.service_request())
    ue.receive(nas.mm("SERVICE REJECT", 28))
    ue.release()
    ue.connect("mo-Data", ue.service_request())
    ue.release()
    ue.wait(20)
    ue.request_service()
    ue.trace.expect(
        "rejected, unanswered, then accepted",
        fails(SERVICE, side="network", reason="#28"),
        fails(SERVICE, "2", reason="T3517"),
        passes(SERVICE),
    )


def _sessions(samples: Samples) -> None:
    ue = _connected_ue(samples, "24.501-session-paths")
    ue.add_speech(1)
    ue.remove_speech(1)
    ue.send(nas.sm("MODIFICATION REQUEST", 1, ue.new_pti()))
    ue.add_speech(1, ue.pti)
    ue.establish_session(2)
    ue.release_session(2)
    ue.release_session(1, ue.request_release(1))
    ue.trace.expect("begun by either side", *map(passes, [ESTABLISHMENT, RELEASE] * 2 + [MODIFICATION] * 3))

    ue = _connected_ue(samples, "24.501-establishment-failures")
    ue.request_session(2)
    ue.receive(nas.sm("ESTABLISHMENT REJECT", 2, ue.pti, bytes([26]), DOWN))
    ue.receive(nas.not_forwarded(ue.request_session(2)))
    ue.request_session(2)
    ue.receive(nas.sm("STATUS", 2, ue.pti, bytes([98]), DOWN))
    ue.request_session(2)
    ue.wait(20)
    ue.establish_session(2)
    ue.trace.expect(
        "rejected, handed back, answered with a STATUS, unanswered, then accepted",
        *(
            fails(ESTABLISHMENT, side="network", reason=reason)
            for reason in ("#26.*insufficient resources", "#90", "STATUS.*#98", "T3580")
        ),
        *[passes(ESTABLISHMENT)] * 2,
    )

    ue = _connected_ue(samples, "24.501-modification-and-release-failures")
    ue.send(nas.sm("MODIFICATION REQUEST", 1, ue.new_pti()))
    ue.receive(nas.sm("MODIFICATION REJECT", 1, ue.pti, bytes([31]), DOWN))
    ue.receive(nas.add_speech_flow(1, 0))
    ue.send(nas.sm("MODIFICATION COMMAND REJECT", 1, 0, bytes([83])))
    ue.receive(nas.sm("RELEASE REJECT", 1, ue.request_release(1), bytes([43]), DOWN))
    ue.command_release(1)
    ue.trace.idle(20)
    ue.trace.expect(
        "each side rejects; the UE does not complete the release",
        fails(MODIFICATION, side="network", reason="#31"),
        fails(MODIFICATION, side="ue", reason="#83"),
        fails(RELEASE, side="network", reason="#43"),
        fails(RELEASE, "3", side="ue", reason="T3592"),
    )


def _deregistrations(samples: Samples) -> None:
    trace = samples.new("24.501-deregistration-paths", Radio())
    for path in ("normal", "switch-off", "network", "collision"):
        ue = NrUe(trace, time=trace.events[-1].time + 10 if trace.events else 0)
        ue.register()
        if path in ("network", "collision"):
            ue.receive(nas.mm("NETWORK DEREGISTRATION REQUEST", 1))
        ue.send(
            nas.mm("NETWORK DEREGISTRATION ACCEPT")
            if path == "network"
            else ue.deregistration_request(switch_off=path != "normal")
        )
        if path == "normal":
            ue.receive(nas.mm("DEREGISTRATION ACCEPT"))
        ue.release()
    trace.expect("by the UE, at switch-off, by the network, and by both at once", *[passes(DEREGISTRATION)] * 4)

    trace = samples.new("24.501-deregistration-unanswered", Core())
    first, second = NrUe(trace), NrUe(trace, 2, time=1)
    first.register()
    first.send(first.deregistration_request())
    second.register()
    second.receive(nas.mm("NETWORK DEREGISTRATION REQUEST", 1))
    trace.idle(20)
    trace.expect(
        "neither side is answered",
        fails(DEREGISTRATION, "2a", side="network", imsi=first.imsi),
        fails(DEREGISTRATION, "2b", side="ue", imsi=second.imsi),
    )


def add_to(samples: Samples) -> None:
    _headlines(samples)
    _registrations(samples)
    _service_requests(samples)
    _sessions(samples)
    _deregistrations(samples)
