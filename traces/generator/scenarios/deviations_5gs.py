"""TS 38.508-1, 38.523-1 and 34.229-5, when the UE, the network or the capture departs from the table."""

from .. import nas_5gs as nas
from .. import nr_rrc
from ..capture_points import Core, Point
from ..events import DOWN
from ..ims import SOS, Ims
from ..nr_ue import NrUe
from ..sip_bodies import MSD_PACKAGE, MSD_WANTED, multipart
from ..trace import Samples, fails, passes, unsettled
from .emergency_5gs import (
    CALL,
    EMERGENCY_SESSION,
    FAILED_CHECK,
    NETWORK_RELEASE,
    UE_RELEASE,
    emergency_call,
    end_call,
    failed_authentication_check,
    idle_ue,
)
from .everyday_ims import ims_client

FOLDER = "emergency-5gs"
A3, A6 = "34.229-5/A.3", "34.229-5/A.6"


def _ue_faults(samples: Samples) -> None:
    ue = idle_ue(samples, "4.9.11-wrong-fields")
    ue.edit("PDU SESSION ESTABLISHMENT REQUEST", b"\x91\xa1", b"\x91\xa2")
    ue.edit("REGISTER", b"Expires: 600000", b"Expires: 3600")
    ue.edit("INVITE", b"AMR-WB/16000/1", b"PCMA/8000/0001")
    ue.edit("BYE", b"CSeq: 2", b"CSeq: 4")
    end_call(emergency_call(ue), ue)
    ue.trace.expect("the first wrong field is the cause", fails(CALL, "8", side="ue", reason="ssc_mode"))
    ue.trace.expect("a short expiry", fails(A3, "1", side="ue", reason="600000"))
    ue.trace.expect("no AMR-WB", fails(A6, "1", side="ue", reason="codec"))
    ue.trace.expect("the BYE skips a number", fails("34.229-5/A.7", "1", side="ue", reason="cseq"))
    ue.trace.expect("so the release fails", fails(UE_RELEASE, "1", procedure="34.229-5/A.7"))

    ue = idle_ue(samples, "4.9.11-no-session-request")
    ue.stop_at("PDU SESSION ESTABLISHMENT REQUEST")
    emergency_call(ue)
    ue.trace.idle(40)
    ue.trace.expect("the guard time runs out", fails(CALL, "8", side="ue"))
    ue.trace.expect("a longer guard time does not", unsettled(CALL, "8", side="capture"), args="--guard 60")

    ue = idle_ue(samples, "4.9.11-modification-refused")
    refusal = nas.sm("MODIFICATION COMMAND REJECT", EMERGENCY_SESSION, 0, bytes([26]))
    ue.stop_at("PDU SESSION MODIFICATION COMPLETE", lambda: ue.send(refusal))
    emergency_call(ue)
    ue.trace.expect("another outcome of the exchange", fails(CALL, "13", side="ue", reason="#26"))

    ue, ims = _registered_for_emergency(samples, "4.9.11-second-invite")
    ims.ring(ims.invite())
    ims.invite()
    ue.trace.expect("a second INVITE is wrong, and opens no run", fails(CALL, side="ue", reason="INVITE"))

    ue = idle_ue(samples, "A.23-update-without-msd")
    ims = emergency_call(ue, SOS + ".ecall.manual")
    ims.exchange(ims.call, "INFO", DOWN, {"Info-Package": MSD_PACKAGE}, multipart(MSD_WANTED))
    ims.exchange(ims.call, "INFO")
    ue.trace.expect("the UE's INFO has no MSD", fails("34.229-5/A.23", "6", side="ue"))
    ims.hang_up()
    ue.release_session(EMERGENCY_SESSION)
    ue.trace.expect("the network does not wait for T1", unsettled(UE_RELEASE, side="network", reason="too early"))
    ue.trace.expect("an eCall is no voice call", fails(CALL, "1", procedure=A6), args="--param call=emergency")

    ue = idle_ue(samples, "4.9.12B-bye-unanswered")
    ims = emergency_call(ue)
    ims.request(ims.call, "BYE", DOWN)
    ue.trace.idle(40)
    ue.trace.expect("no 200", fails(NETWORK_RELEASE, "2", procedure="34.229-5/A.8", side="ue"))
    ue.trace.expect("the same by itself", fails("34.229-5/A.8", "2"))


def _registered_for_emergency(samples: Samples, name: str, point: Point | None = None) -> tuple[NrUe, Ims]:
    ue = idle_ue(samples, name, point)
    ue.request_service("emergency", nas.EMERGENCY)
    ue.establish_session(EMERGENCY_SESSION, dnn="")
    ims = Ims(ue, EMERGENCY_SESSION)
    ims.register(emergency=True)
    return ue, ims


def _network_faults(samples: Samples) -> None:
    rejection = nas.sm("ESTABLISHMENT REJECT", EMERGENCY_SESSION, 2, bytes([26]), DOWN)
    for name, at, instead, step in (
        ("rrc-reject", "RRCSetup", lambda: ue.signal(nr_rrc.reject()), "2"),
        ("service-reject", "SERVICE ACCEPT", lambda: ue.receive(nas.mm("SERVICE REJECT", 22)), ""),
        ("session-reject", "PDU SESSION ESTABLISHMENT ACCEPT", lambda: ue.receive(rejection), "9"),
        ("early-release", "REGISTER", lambda: ue.release(), ""),
        ("network-silent", "401 REGISTER", lambda: None, ""),
    ):
        ue = idle_ue(samples, "4.9.11-" + name)
        ue.stop_at(at, instead)
        emergency_call(ue)
        ue.trace.idle(40)
        ue.trace.expect("the network leaves the table, so the UE is not blamed", unsettled(CALL, step, side="network"))

    ue, ims = _registered_for_emergency(samples, "4.9.11-busy")
    ims.refuse(ims.invite(), 486)
    ue.trace.idle(40)
    ue.trace.expect("another final status", unsettled(CALL, side="network", reason="486"))

    ue = idle_ue(samples, "4.9.11-sib1-without-support")
    ue.read_sib1(emergency_support=False)
    ue.stop_at("REGISTER")
    emergency_call(ue)
    ue.trace.expect("the precondition is contradicted", unsettled(CALL, side="network", reason="ims-EmergencySupport"))


def _capture_faults(samples: Samples) -> None:
    for name, lost in (
        ("security-mode-complete", "SecurityModeComplete"),
        ("invite", "INVITE"),
        ("challenge", "401 REGISTER"),
        ("session-request", "PDU SESSION ESTABLISHMENT REQUEST"),
    ):
        ue = idle_ue(samples, "4.9.11-lost-" + name)
        ue.lose(lost)
        emergency_call(ue)
        ue.trace.idle(40)
        ue.trace.expect("a frame is missing, and the other side carries on", unsettled(CALL))

    ue = idle_ue(samples, "11.4.1-capture-ends")
    ue.stop_at("PDU SESSION RELEASE COMMAND")
    failed_authentication_check(ue)
    ue.trace.expect(
        "TP1 is settled before the capture ends",
        unsettled(FAILED_CHECK, side="capture", purposes={"TP1": "PASS", "TP2": "INCONC"}),
    )

    ue = idle_ue(samples, "4.9.11-no-user-plane", Core(user_plane=False))
    end_call(emergency_call(ue), ue, ue_asks=True)
    ue.trace.idle(40)
    ue.trace.expect("the SIP leg cannot be seen", unsettled(CALL, side="capture"))
    ue.trace.expect("the rest is judged", passes(CALL), args="--ignore-layer sip")

    ue = idle_ue(samples, "4.9.11-wrong-cause-only")
    emergency_call(ue, cause="mo-VoiceCall")
    ue.trace.expect("a later mark finds the run", fails(CALL, "1", reason="mo-VoiceCall"), named=False, others=True)
    ue.trace.expect("without RRC nothing is wrong", passes(CALL), args="--ignore-layer rrc")


def _bystanders(samples: Samples) -> None:
    other = ims_client(samples, "4.9.11-with-bystanders")
    ue = other.ue
    ue.read_sib1()
    other.register()
    ue.release()
    ue.before("PDU SESSION ESTABLISHMENT REQUEST", lambda: ue.read_sib1(emergency_support=False, cell=9))
    ue.before("401 REGISTER", other.register_again)
    ue.before("180 INVITE", lambda: ue.signal(nr_rrc.paging()))
    ue.before("ACK", lambda: other.refuse(other.incoming_invite(), 486))
    emergency_call(ue)
    ue.trace.expect("another cell's SIB1, paging, and SIP on another session pass by", passes(CALL))
    ue.trace.expect(
        "the call does not hide what is not its own",
        passes(CALL),
        *[passes("24.229/registration")] * 2,
        fails("24.229/call", reason="486"),
        named=False,
        others=True
    )


def _failed_checks(samples: Samples) -> None:
    ue = idle_ue(samples, "11.4.1-accepts-challenge")
    ue.stop_at("AUTHENTICATION FAILURE", lambda: ue.send(nas.mm("AUTHENTICATION RESPONSE", b"\x2d\x10" + bytes(16))))
    failed_authentication_check(ue)
    ue.trace.expect(
        "a RESPONSE where a FAILURE is due", fails(FAILED_CHECK, "2B", purposes={"TP1": "PASS", "TP2": "INCONC"})
    )

    ue = idle_ue(samples, "11.4.1-keeps-a-session", sessions=2)
    emergency_call(ue)
    ue.fail_challenge(71, ue.ksi)
    ue.release_session(2, ue.request_release(2))
    ue.trace.idle(40)
    ue.trace.expect(
        "the number of sessions is not inferred from the releases",
        fails(FAILED_CHECK, "1", side="ue", purposes={"TP1": "PASS", "TP2": "FAIL"}),
    )


def _called_procedures(samples: Samples) -> None:
    ue = idle_ue(samples, "called-procedures-5gs-faults", sessions=0)
    ue.cell = 2
    ue.request_registration(nas.MOBILITY)
    ue.receive(nas.registration_accept(ue.new_tmsi(), ue.cell))
    ue.wait(40)
    ue.secure_radio()
    ue.pti = 254
    ue.establish_session(1)
    ue.command_release(1)
    ue.send(nas.sm("RELEASE COMPLETE", 1, 9))
    ue.trace.expect("no REGISTRATION COMPLETE", fails("38.508-1/4.9.5", "5", side="ue"))
    ue.trace.expect("a reserved PTI", fails("38.508-1/4.5A.2", "1", side="ue", reason="pti"))
    ue.trace.expect("another PTI than the command's", fails("38.508-1/4.9.21", "2", side="ue", reason="pti"))

    ims = ims_client(samples, "A.2-and-A.5.1-faults")
    ims.register()
    ims.ue.wait(40)
    ims.ue.edit("183 INVITE", b"Require: 100rel,", b"Require: ")
    ims.take_call(reliable_ringing=False)
    ims.ue.trace.expect("no SUBSCRIBE", fails("34.229-5/A.2", "5", side="ue"))
    ims.ue.trace.expect("an unreliable 183", fails("34.229-5/A.5.1", "3", side="ue", reason="100rel"))


def add_to(samples: Samples) -> None:
    _ue_faults(samples)
    _network_faults(samples)
    _capture_faults(samples)
    _bystanders(samples)
    _failed_checks(samples)
    _called_procedures(samples)
