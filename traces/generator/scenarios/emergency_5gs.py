"""TS 38.508-1, 38.523-1 and 34.229-5, as their tables have them."""

from .. import nas_5gs as nas
from ..capture_points import Point, Radio
from ..ims import SOS, Ims
from ..nr_ue import NrUe
from ..sip_transport import SipTransport
from ..trace import Samples, fails, passes

FOLDER = "emergency-5gs"
CALL, UE_RELEASE, NETWORK_RELEASE = "38.508-1/4.9.11", "38.508-1/4.9.12A", "38.508-1/4.9.12B"
FAILED_CHECK = "38.523-1/11.4.1"
EMERGENCY_SESSION = 5
BOTH_PASS = {"TP1": "PASS", "TP2": "PASS"}


def idle_ue(samples: Samples, name: str, point: Point | None = None, sessions: int = 1, **options: object) -> NrUe:
    ue = NrUe(samples.new(name, point or Radio()), **options)
    ue.switch_on(sessions)
    return ue


def emergency_call(
    ue: NrUe,
    uri: str = SOS,
    location: bool = False,
    transport: SipTransport | None = None,
    cause: str = "emergency",
    registered: bool = True,
    full: bool = False,
) -> Ims:
    """4.9.11."""
    ue.request_service(cause, nas.EMERGENCY)
    ue.establish_session(EMERGENCY_SESSION, dnn="")
    ims = Ims(ue, EMERGENCY_SESSION, transport or SipTransport(), full=full)
    if registered:
        ims.register(emergency=True)
    invite = ims.invite(uri, location)
    if ".ecall." not in uri:
        ims.ring(invite)
    ue.add_speech(EMERGENCY_SESSION)
    ims.answer(invite)
    ue.wait(2)
    return ims


def end_call(ims: Ims, ue: NrUe, by_network: bool = False, ue_asks: bool = False, keep: bool = False) -> None:
    """4.9.12A and 4.9.12B."""
    ims.hang_up(by_network)
    if not by_network and not ue_asks:
        ue.wait(5)
    if keep:
        ue.remove_speech(EMERGENCY_SESSION)
    else:
        ue.release_session(EMERGENCY_SESSION, ue.request_release(EMERGENCY_SESSION) if ue_asks else 0)


def failed_authentication_check(ue: NrUe, cause: str = "emergency") -> None:
    """11.4.1. With several sessions, their releases and their new establishments overlap."""
    sessions = [drb.session for drb in ue.drbs]
    ims = emergency_call(ue, cause=cause)
    ue.fail_challenge(71, ue.ksi)
    ue.wait(15)
    releases = [(session, ue.request_release(session)) for session in sessions]
    for session, pti in releases:
        ue.command_release(session, pti)
    for session, pti in reversed(releases):
        ue.send(nas.sm("RELEASE COMPLETE", session, pti))
    ue.wait(1)
    end_call(ims, ue)
    ue.release()
    ue.wait(11)
    ue.cell = 2
    ue.read_sib1()
    ue.request_registration(nas.MOBILITY)
    ue.accept_registration(with_context=False)
    ue.secure_radio()
    first_pti = ue.pti + 1
    for session in sessions:
        ue.request_session(session)
    for pti, session in enumerate(sessions, first_pti):
        bearer, accept = ue.session_accept(session, pti)
        ue.add_bearers([bearer], accept)


def _calls(samples: Samples) -> None:
    ue = idle_ue(samples, "emergency-call")
    emergency_call(ue)
    ue.trace.expect("follows the table", passes(CALL, imsi=ue.imsi))
    ue.trace.expect("the emergency registration by itself", passes("34.229-5/A.3"))
    ue.trace.expect("the call by itself", passes("34.229-5/A.6"))
    ue.trace.expect(
        "the call hides the everyday procedures in it",
        passes("24.501/registration"),
        passes("24.501/pdu-session-establishment"),
        passes(CALL),
        named=False,
    )

    ue = idle_ue(samples, "4.9.11-location-tcp")
    end_call(emergency_call(ue, SOS + ".police", location=True, transport=SipTransport(tcp=True)), ue, ue_asks=True)
    ue.trace.expect("a PIDF-LO, and SIP over TCP", passes(CALL))
    ue.trace.expect("branch 3Ba: the UE asks for the release", passes(UE_RELEASE))
    ue.trace.expect("the BYE by itself", passes("34.229-5/A.7"))

    ue = idle_ue(samples, "4.9.11-manual-ecall")
    ims = emergency_call(ue, SOS + ".ecall.manual")
    ims.update_msd()
    end_call(ims, ue)
    ue.trace.expect("a manual eCall", passes(CALL), args="--param call=ecall")
    ue.trace.expect("with the MSD update", passes("34.229-5/A.23"))
    ue.trace.expect("branch 3Bb2a: T1 expires, and the network releases the session", passes(UE_RELEASE))

    ue = idle_ue(samples, "4.9.11-automatic-ecall", sessions=0)
    end_call(emergency_call(ue, SOS + ".ecall.automatic", location=True), ue, keep=True)
    ue.trace.expect("an automatic eCall from a UE with no session; the parameter is inferred", passes(CALL))
    ue.trace.expect("branch 3Bb2b: the session is kept", passes(UE_RELEASE), args="--param session=keep")
    ue.trace.expect("the parameter is inferred", passes(UE_RELEASE))

    ue = idle_ue(samples, "4.9.12B-release")
    ue.edit("REGISTER", b"path,gruu", b"path")
    end_call(emergency_call(ue), ue, by_network=True)
    ue.trace.expect("branch 3a", passes(NETWORK_RELEASE), args="--param session=release")
    ue.trace.expect("the BYE by itself", passes("34.229-5/A.8"))
    ue.trace.expect("a REGISTER without GRUU only draws a warning", passes("34.229-5/A.3"))

    ue = idle_ue(samples, "4.9.12B-keep")
    end_call(emergency_call(ue), ue, by_network=True, keep=True)
    ue.trace.expect("branch 3b; the parameter is inferred", passes(NETWORK_RELEASE))

    ue = idle_ue(samples, "A.6-without-registration")
    emergency_call(ue, registered=False).hang_up()
    ue.trace.expect("condition A6 of the INVITE", passes("34.229-5/A.6"), args="--param registered=no")
    ue.trace.expect("a BYE with no security agreement", passes("34.229-5/A.7"))
    ue.trace.expect("4.9.11 demands the registration", fails(CALL, "1", procedure="34.229-5/A.3", side="ue"))


def _failed_checks(samples: Samples) -> None:
    ue = idle_ue(samples, "11.4.1-one-session")
    failed_authentication_check(ue)
    ue.trace.expect("follows the table", passes(FAILED_CHECK, purposes=BOTH_PASS), args="--param pc_noOf_PDUs=1")
    ue.trace.expect("the mobility registration by itself", passes("38.508-1/4.9.5"), args="--param connection=keep")
    ue.trace.expect(
        "the test hides the procedures that it calls",
        passes("24.501/registration"),
        passes("24.501/pdu-session-establishment"),
        passes(FAILED_CHECK),
        named=False,
    )

    ue = idle_ue(samples, "11.4.1-two-sessions", sessions=2)
    failed_authentication_check(ue)
    ue.trace.expect("two sessions, interleaved; their number is inferred", passes(FAILED_CHECK, purposes=BOTH_PASS))

    ue = idle_ue(samples, "emergency-call-wrong-cause")
    failed_authentication_check(ue, cause="mo-Data")
    ue.trace.expect(
        "a wrong field fails TP1, and the run goes on",
        fails(FAILED_CHECK, "1", procedure=CALL, side="ue", reason="mo-Data", purposes={"TP1": "FAIL", "TP2": "PASS"}),
    )


def _called_procedures(samples: Samples) -> None:
    ue = idle_ue(samples, "4.9.5-then-release", sessions=0)
    ue.cell = 2
    ue.read_sib1()
    ue.request_registration(nas.MOBILITY)
    ue.accept_registration(with_context=False)
    ue.release()
    ue.trace.expect("with step 6a1", passes("38.508-1/4.9.5"), args="--param former_cell=1")

    ue = NrUe(samples.new("4.5A.2-and-4.9.21", Radio()))
    ue.authenticate(ue.request_registration())
    ue.accept_registration(with_context=False)
    ue.secure_radio()
    ue.establish_session(1)
    ue.release_session(1)
    ue.trace.expect("one session", passes("38.508-1/4.5A.2"))
    ue.trace.expect("the network releases it", passes("38.508-1/4.9.21"), args="--param released=1")

    ue = NrUe(samples.new("4.5A.2-two-sessions", Radio()))
    ue.register()
    ue.establish_session(1)
    ue.establish_session(2, "ims")
    ue.trace.expect("one after the other", passes("38.508-1/4.5A.2"), args="--param ExpectedNumberOfNewPDUSessions=2")

    for name, reliable in (("A.5.1-reliable-ringing", True), ("A.5.1-plain-ringing", False)):
        ue = NrUe(samples.new(name, Radio()))
        ue.register()
        ue.establish_session(1, "ims")
        ims = Ims(ue, 1, full=reliable)
        ims.register()
        ims.subscribe()
        ims.take_call(reliable)
        ims.hang_up(by_network=reliable)
        ue.trace.expect("a call to the UE", passes("34.229-5/A.5.1"))
        ue.trace.expect("registration and subscription", passes("34.229-5/A.2"))
        ue.trace.expect(
            "the same as everyday procedures",
            *map(passes, ("24.229/registration", "24.229/call", "24.229/call-release"))
        )


def add_to(samples: Samples) -> None:
    _calls(samples)
    _failed_checks(samples)
    _called_procedures(samples)
