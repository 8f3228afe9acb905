"""One wrong value at a time against the conformance rules, and right ones that look wrong."""

from collections.abc import Callable

from .. import nas_5gs as nas
from .. import nas_cs, nas_eps, sip_bodies
from ..capture_points import Core, Radio
from ..encoding import PLMN, bits, lv, number, pack, present, sequence_of, tlv
from ..events import DOWN, UP, Message, Rat
from ..ims import SOS, Ims
from ..lte_ue import LteUe
from ..nr_ue import NrUe
from ..security import Vector
from ..sip_transport import Ports, SipTransport
from ..trace import Run, Samples, fails, passes, unsettled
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
from .emergency_eps import LIMITED_SERVICE, REFUSED_CALL, ims_registered_ue, limited_service_call, refused_call

FOLDER = "message-contents"
A3, A6, A23 = "34.229-5/A.3", "34.229-5/A.6", "34.229-5/A.23"
PICS = "--param pc_MultimediaTelephonyService=true --param pc_IMS_GRUUsInSIP=true --param pc_IMS_EarlyMedia=true"


def _edited_calls(samples: Samples) -> None:
    def by_ue(step: str, reason: str, procedure: str = CALL) -> Run:
        return fails(CALL, step, procedure=procedure, side="ue", reason=reason)

    def by_network(step: str, reason: str, procedure: str = CALL) -> Run:
        return unsettled(CALL, step, procedure=procedure, side="network", reason=reason)

    for name, message, old, new, run in (
        ("wrong-rrc-transaction", "SecurityModeComplete", b"\x28", b"\x2e", by_ue("5", "rrc-TransactionIdentifier")),
        ("sessions-disagree", "PDU SESSION MODIFICATION COMPLETE", b"\x12\x05", b"\x12\x01", by_ue("13", "session_id")),
        ("wrong-pti", "PDU SESSION MODIFICATION COMPLETE", b"\x05\x00\xcc", b"\x05\x09\xcc", by_ue("13", "pti")),
        ("other-urn-in-to", "INVITE", b"To: <urn:service:sos", b"To: <urn:service:sos.fire", by_ue("1", "to is", A6)),
        ("other-route", "INVITE", b"<sip:203.0.113.5:", b"<sip:203.0.113.9:", by_ue("1", "P-CSCF", A6)),
        ("codec-not-offered", "INVITE", b"RTP/AVP 96", b"RTP/AVP 18", by_ue("1", "codec", A6)),
        (
            "foreign-identity",
            "INVITE",
            b"Identity: <sip:user1@ims.example>",
            b"Identity: <sip:user1@ims.example>,<sip:user2@ims.example>",
            by_ue("1", "p_preferred_identity 2 of 2", A6),
        ),
        ("ack-to-the-urn", "ACK", b"ACK sip:peer@203.0.113.5", b"ACK urn:service:sos", by_ue("5", "uri", A6)),
        ("no-qop-auth", "401 REGISTER", b'qop="auth"', b'qop="auth-int"', by_network("2", "qop", A3)),
        (
            "service-route",
            "200 REGISTER",
            b"\r\nP-Associated",
            b"\r\nService-Route: <sip:scscf.example;lr>\r\nP-Associated",
            by_network("4", "service_route", A3),
        ),
        ("answer-to-another-branch", "200 INVITE", b"z9hG4bK", b"z9hG4bKx", by_network("4", "branch", A6)),
        (
            "route-by-name",
            "INVITE",
            b"<sip:203.0.113.5:",
            b"<sip:pcscf.example:",
            unsettled(CALL, "1", procedure=A6, reason="whether that name"),
        ),
        ("escaped-identity", "INVITE", b"Identity: <sip:user1@ims.", b"Identity: <sip:%75ser1@IMS.", passes(CALL)),
    ):
        ue = idle_ue(samples, "4.9.11-" + name)
        ue.edit(message, old, new)
        emergency_call(ue)
        ue.trace.expect(f"{message} has {new.decode('latin-1')!a} for {old.decode('latin-1')!a}", run)


def _other_calls(samples: Samples) -> None:
    ue = idle_ue(samples, "4.9.11-with-every-option")
    end_call(emergency_call(ue, full=True), ue, by_network=True)
    ue.trace.expect("with the headers that the PICS ask for", passes(CALL), passes(NETWORK_RELEASE), args=PICS)

    ue = idle_ue(samples, "4.9.11-spelt-differently", ipv6=True)
    ue.edit("INVITE", b"cid:location@", b"cid:location%40")
    ue.edit("BYE", b"Route: <sip:[2001:db8:2::5]", b"Route: <sip:[2001:DB8:2:0:0:0:0:5]")
    end_call(emergency_call(ue, location=True), ue)
    ue.trace.expect("an escaped cid URL, and an IPv6 address written out", passes(CALL), passes(UE_RELEASE))
    ue.trace.expect(
        "a header is due once its PICS is given", fails(CALL, "1", procedure=A3, reason="icsi-ref"), args=PICS
    )

    ue = idle_ue(samples, "4.9.11-unprotected-service-request", Core())
    ue.connect("emergency", ue.service_request(nas.EMERGENCY), 0)
    ue.trace.expect("no security header", fails(CALL, "3", side="ue", reason="security_header"))

    ue = idle_ue(samples, "4.9.11-empty-msd")
    ue.edit("INVITE", sip_bodies.MSD.content.encode("latin-1") + b"\r\n--part--\r\n", b"\r\n--part--\r\n" + b" " * 8)
    emergency_call(ue, SOS + ".ecall.manual")
    ue.trace.expect("the part has no content", fails(CALL, "1", procedure=A23, reason="MSD is empty"))

    ue = idle_ue(samples, "A.23-unable-to-update")
    emergency_call(ue, SOS + ".ecall.manual").update_msd(able=False)
    ue.trace.expect("condition A4 is left to the reader", unsettled(A23, "6", reason="by hand"))

    ue = idle_ue(samples, "4.9.11-unprotected-ports")
    ue.request_service("emergency", nas.EMERGENCY)
    ue.establish_session(EMERGENCY_SESSION, dnn="")
    ims = Ims(ue, EMERGENCY_SESSION, _UnprotectedPorts())
    ims.register(emergency=True)
    ue.trace.expect("the second REGISTER stays on port 5060", fails(CALL, "3", procedure=A3, reason="associations"))


class _UnprotectedPorts(SipTransport):
    def packets(
        self, addresses: tuple[bytes, bytes], ports: Ports, downlink: bool, message: bytes, vector: Vector | None
    ) -> list[tuple[bool, bytes]]:
        return super().packets(addresses, (self.port, self.port), downlink, message, None)


def _releases(samples: Samples) -> None:
    ue = idle_ue(samples, "4.9.12A-unknown-pti")
    emergency_call(ue).hang_up()
    pti = ue.request_release(EMERGENCY_SESSION) + 1
    ue.command_release(EMERGENCY_SESSION, pti)
    ue.send(nas.sm("STATUS", EMERGENCY_SESSION, pti, bytes([47])))
    ue.trace.expect("the UE rightly refuses it", unsettled(UE_RELEASE, "3Ba2", side="network", reason="pti"))

    ue = idle_ue(samples, "4.9.12B-bye-of-no-dialog")
    ims = emergency_call(ue)
    ims.respond(ims.request(ims.call, "BYE", DOWN, {"From": f"<{SOS}>;tag=other"}), 481)
    ue.trace.expect("the UE rightly answers 481", unsettled(NETWORK_RELEASE, "1", side="network", reason="tag"))


def _failed_checks(samples: Samples) -> None:
    def play(name: str, twist: Callable[[NrUe], None], sessions: int = 1) -> NrUe:
        ue = idle_ue(samples, "11.4.1-" + name, sessions=sessions)
        twist(ue)
        failed_authentication_check(ue)
        return ue

    def send_plain(ue: NrUe) -> None:
        ue.stop_at("PDU SESSION RELEASE REQUEST", lambda: ue.send(nas.sm("RELEASE REQUEST", 1, ue.pti), header_type=0))

    play("drops-its-context", send_plain).trace.expect(
        "TP2: it must keep its security context",
        fails(FAILED_CHECK, "1", side="ue", reason="security_header", purposes={"TP1": "PASS", "TP2": "FAIL"}),
    )
    play("releases-the-emergency-session", lambda ue: ue.stop_at("BYE", lambda: _ask_for_release(ue))).trace.expect(
        "the call still needs it", fails(FAILED_CHECK, side="ue", reason="RELEASE REQUEST")
    )
    play("more-sessions-than-said", lambda ue: None, sessions=2).trace.expect(
        "the parameter contradicts the capture",
        unsettled(FAILED_CHECK, reason="pc_noOf_PDUs"),
        args="--param pc_noOf_PDUs=1",
    )


def _ask_for_release(ue: NrUe) -> None:
    ue.request_release(EMERGENCY_SESSION)


def _eps(samples: Samples) -> None:
    ue = LteUe(samples.new("4.5A.5-unprotected-information", Radio()))
    answer = nas_eps.esm("ESM INFORMATION RESPONSE", 0, 1)
    ue.stop_at("ESM INFORMATION RESPONSE", lambda: ue.send(answer, header_type=0))
    limited_service_call(ue, "succeeds", apn="")
    ue.trace.expect("the note to table 4.7.3-14", fails(LIMITED_SERVICE, "9a2", side="ue", reason="security_header"))

    ue, _ = ims_registered_ue(samples, "19.1.3c-clear-collision", Rat.UTRA)
    refused_call(ue, "d")
    for name, body in (("DISCONNECT", nas_cs.NORMAL_CLEARING), ("RELEASE", b"")):
        for downlink in (UP, DOWN):
            ue.legacy(downlink, nas_cs.cc(name, downlink, body))
    ue.trace.expect("both sides clear the call at once", passes(REFUSED_CALL))


def _measurement_report(serving: int, *neighbours: tuple[int, int]) -> Message:
    """The serving cell's RSRP, then the physical identities and RSRPs of others."""

    def cell(identity: int, rsrp: int) -> str:
        return "01" + bits(identity, 10) + "0" + present(True, False) + present(True, False, False) + bits(rsrp, 7)

    results = "01" + bits(0, 6) + sequence_of(["00" + bits(0, 5) + cell(1, serving)], 5)
    others = "0" + sequence_of([cell(*neighbour) for neighbour in neighbours], 3)
    return Message("MeasurementReport", pack("0", bits(0, 4), "0", "00", results, others), "ul.dcch")


def _names(samples: Samples) -> None:
    ue = NrUe(samples.new("measurement-reports", Radio()))
    ue.read_sib1()
    ue.authenticate(ue.request_registration())
    ue.receive(Message("ACTIVATE TEST MODE", bytes.fromhex("0f8400")))
    ue.send(Message("ACTIVATE TEST MODE COMPLETE", bytes.fromhex("0f85")))
    plmns = tlv(0x4A, PLMN + bytes.fromhex("130014"))
    areas = tlv(0x54, b"\x22" + PLMN + number(7, 3))
    slices = tlv(0x15, lv(b"\x01") + lv(bytes.fromhex("020000ff")))
    timers = tlv(0x5E, b"\xa6") + tlv(0x16, b"\xe0")
    identity = tlv(0x77, nas.guti(ue.new_tmsi()), 2)
    ue.set_up_context(nas.mm("REGISTRATION ACCEPT", lv(b"\x09"), identity, plmns, areas, slices, timers))
    ue.send(nas.mm("REGISTRATION COMPLETE"))
    ue.establish_session(1)
    for serving in (60, 50):
        ue.signal(_measurement_report(serving, (2, 70), (3, 66)))
        ue.wait(5.12)
    ue.release()
    ue.cell = 2
    ue.read_sib1()
    ue.request_service()
    ue.trace.expect("test-mode messages pass by", passes("24.501/registration"))


def add_to(samples: Samples) -> None:
    _edited_calls(samples)
    _other_calls(samples)
    _releases(samples)
    _failed_checks(samples)
    _eps(samples)
    _names(samples)
