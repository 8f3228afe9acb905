"""TS 24.229 and 24.341: answers that fit or do not, redirects, challenges, dropped calls and short messages."""

from ..events import DOWN, UP
from ..ims import FRIEND, Ims, Request
from ..sip_bodies import Body
from ..trace import Samples, fails, passes, unsettled
from .everyday_ims import IMS_CALL, IMS_REGISTRATION, IMS_RELEASE, ims_client

FOLDER = "ims"
SMS = "24.341/sms"
ELSEWHERE = "sip:mailbox@ims.example"


def _calls(samples: Samples) -> None:
    ims = ims_client(samples, "24.229-call-redirects")
    for same_call in (True, False):
        ims.refuse(ims.invite(FRIEND), 302, {"Contact": f"<{ELSEWHERE}>"})
        ims.answer(ims.invite(ELSEWHERE, dialog=ims.call if same_call else None))
    invite = ims.incoming_invite()
    ims.ring(invite)
    ims.ue.wait(400)
    ims.answer(invite)
    ims.ue.trace.expect("followed twice, and 400 s of ringing", *[passes(IMS_CALL)] * 3, findings=[])
    ims.ue.trace.expect("no run of SIP", tests=[IMS_CALL], args="--ignore-layer sip", findings=[])

    ims = ims_client(samples, "24.229-call-wrong-answers")
    ims.refuse(ims.invite(FRIEND), 302, {"Contact": f"<{ELSEWHERE}>"})
    ims.ue.wait(40)
    ims.refuse(ims.invite(FRIEND), 580, {"Warning": '399 pcscf "no bearer"', "Reason": "Q.850;cause=47"})
    ims.respond(ims.invite(FRIEND), 200, {"Via": "SIP/2.0/UDP 192.0.2.99;branch=z9hG4bKother"})
    ims.ue.wait(150)
    ims.respond(ims.invite(FRIEND), 200)
    ims.request(ims.call, "ACK", UP, {"CSeq": "7 ACK"})
    ims.ue.wait(150)
    ims.respond(ims.incoming_invite(), 200)
    ims.ue.wait(33)
    ims.hang_up()
    ims.respond(ims.invite(FRIEND), 200)
    ims.hang_up()
    ims.ue.trace.expect(
        "an unfollowed redirect, no bearer, an answer and an ACK of other transactions, and no ACK",
        fails(IMS_CALL, side="network", reason="^302"),
        fails(
            IMS_CALL,
            side="network",
            reason="580.*Q.850;cause=47.*no bearer|580.*no bearer.*Q.850",
            advice="voice bearer",
        ),
        fails(IMS_CALL, side="network", reason="^no final answer to the INVITE within 128 s$"),
        fails(IMS_CALL, side="ue", reason="no ACK"),
        fails(IMS_CALL, side="network", reason="no ACK came", about="from friend"),
        unsettled(IMS_CALL, side="capture", reason="no ACK in the capture"),
    )

    ims = ims_client(samples, "24.229-call-releases")
    for reason in ('RELEASE_CAUSE;cause=1;text="User ends call"', "Q.850;cause=16", 'SIP;cause=503;text="Bearer lost"'):
        ims.place_call()
        ims.exchange(ims.call, "BYE", DOWN, {"Reason": reason})
    ims.ue.trace.expect("only the last is a dropped call", *[passes(IMS_RELEASE)] * 3, findings=["call-dropped"])

    ims = ims_client(samples, "24.229-bye-of-no-dialog")
    ims.place_call()
    ims.respond(ims.request(ims.call, "BYE", DOWN, {"To": f"<{ims.identity}>;tag=other"}), 481)
    ims.ue.trace.expect("the UE rightly refuses it", fails(IMS_RELEASE, side="network", reason="481"))


def _registrations(samples: Samples) -> None:
    ims = ims_client(samples, "24.229-registration-challenged-again")
    ims.challenge(ims.send_register())
    ims.challenge(ims.send_register(again=True))
    ims.ue.trace.idle(40)
    ims.ue.trace.expect(
        "the UE gives up", fails(IMS_REGISTRATION, side="network", reason="^401.*gave up", advice="K and")
    )

    ims = ims_client(samples, "24.229-registration-second-challenge")
    ims.challenge(ims.send_register())
    ims.challenge(ims.send_register(again=True))
    ims.accept_register(ims.send_register(again=True))
    ims.ue.trace.expect("the UE answers again", passes(IMS_REGISTRATION), findings=[])

    ims = ims_client(samples, "24.229-registration-redirected")
    ims.respond(ims.send_register(), 302, {"Contact": "<sip:registrar.ims.example>"})
    ims.register()
    ims.ue.trace.expect("the UE follows it", passes(IMS_REGISTRATION), findings=[])

    ims = ims_client(samples, "24.229-registration-loop")
    for _ in range(4):
        ims.vector = None
        ims.challenge(ims.send_register())
        ims.ue.wait(30)
    ims.ue.trace.expect(
        "the UE never answers the challenge",
        *[fails(IMS_REGISTRATION, side="ue", reason="without answering the challenge")] * 3,
        unsettled(IMS_REGISTRATION),
        findings=["attempt-loop"],
    )


def _relay(ims: Ims, downlink: bool, kind: int, reference: int, rest: bytes = b"") -> Request:
    """A message of the relay layer (TS 24.011 7.3). The lowest bit of its type is its direction."""
    body = Body("application/vnd.3gpp.sms", (bytes([kind | downlink, reference]) + rest).decode("latin-1"))
    return ims.request(ims.new_dialog("sip:smsc@ims.example", incoming=downlink), "MESSAGE", downlink, body=body)


def _short_messages(samples: Samples) -> None:
    data, ack, error = 0, 2, 4
    centre, text = bytes.fromhex("03912143"), bytes.fromhex("0b010004817021000002e834")

    def send(downlink: bool, reference: int, status: int = 200) -> None:
        addresses = centre + b"\0" if downlink else b"\0" + centre
        ims.respond(_relay(ims, downlink, data, reference, addresses + text), status)

    ims = ims_client(samples, "24.341-sms-paths")
    for downlink in (UP, DOWN):
        send(downlink, 1)
        ims.respond(_relay(ims, not downlink, ack, 1), 200)
    ims.ue.trace.expect("sent and received", *[passes(SMS)] * 2, findings=[])

    ims = ims_client(samples, "24.341-sms-failures")
    send(UP, 1, 403)
    for downlink, cause in ((UP, 42), (DOWN, 22)):
        send(downlink, 2)
        ims.respond(_relay(ims, not downlink, error, 2, bytes([1, cause])), 200)
    send(UP, 3)
    ims.respond(_relay(ims, DOWN, ack, 4), 200)
    ims.ue.trace.idle(60)
    ims.ue.trace.expect(
        "refused in SIP, by the centre and by the UE; and a report for another message",
        fails(SMS, side="network", reason="403"),
        fails(SMS, side="network", reason="RP-ERROR cause #42, congestion"),
        fails(SMS, side="ue", reason="#22, memory capacity exceeded"),
        fails(SMS, side="network", reason="no RP-ACK within TR1M"),
    )


def add_to(samples: Samples) -> None:
    _calls(samples)
    _registrations(samples)
    _short_messages(samples)
