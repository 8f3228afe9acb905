"""TS 24.229: every way to complete a procedure, and to fail it."""

from ..capture_points import Point, Radio, UserPlane
from ..events import DOWN, UP
from ..ims import FRIEND, Ims
from ..nr_ue import NrUe
from ..trace import Samples, fails, passes, unsettled

FOLDER = "ims"
IMS_REGISTRATION, IMS_CALL, IMS_RELEASE = "24.229/registration", "24.229/call", "24.229/call-release"


def ims_client(samples: Samples, name: str, point: Point | None = None, **options: object) -> Ims:
    ue = NrUe(samples.new(name, point or Radio()), **options)
    ue.register()
    ue.establish_session(1, "ims")
    return Ims(ue, 1)


def _registrations(samples: Samples) -> None:
    ims = ims_client(samples, "24.229-registration-paths")
    ims.respond(ims.send_register(), 423, {"Min-Expires": "600000"})
    ims.challenge(ims.send_register(again=True))
    ims.accept_register(ims.send_register(again=True))
    ims.ue.wait(300)
    ims.register_again()
    ims.ue.trace.expect("423 and 401, then a re-registration", *[passes(IMS_REGISTRATION)] * 2)

    ims = ims_client(samples, "24.229-registration-failures")
    ims.respond(ims.send_register(), 403)
    register = ims.send_register()
    for pause in (2, 4):
        ims.ue.wait(pause)
        ims.transmit(register)
    ims.ue.wait(150)
    ims.challenge(ims.send_register())
    ims.ue.trace.idle(300)
    ims.ue.trace.expect(
        "forbidden; unanswered though retransmitted; a challenge that the UE ignores",
        fails(IMS_REGISTRATION, side="network", reason="403"),
        fails(IMS_REGISTRATION, side="network", reason="no final answer to the REGISTER within 128 s"),
        fails(IMS_REGISTRATION, "3", side="ue"),
    )


def _calls(samples: Samples) -> None:
    ims = ims_client(samples, "24.229-call-paths")
    ims.refuse(ims.invite(FRIEND), 422, {"Min-SE": "1800"})
    invite = ims.invite(FRIEND, dialog=ims.call)
    ims.ring(invite)
    ims.ue.wait(150)
    ims.answer(invite)
    ims.respond(ims.request(ims.call, "BYE"), 407)
    ims.hang_up()
    ims.answer(ims.incoming_invite())
    ims.hang_up(by_network=True)
    ims.ue.trace.expect(
        "asked again after a 422, long ringing, a challenged BYE, and a call answered at once",
        *map(passes, [IMS_CALL, IMS_RELEASE] * 2)
    )

    ims = ims_client(samples, "24.229-call-failures")
    ims.refuse(ims.invite(FRIEND), 486)
    ims.refuse(ims.incoming_invite(), 486)
    invite = ims.invite(FRIEND)
    ims.ring(invite)
    ims.respond(ims.request(ims.call, "CANCEL", UP, {key: invite.headers[key] for key in ("Via", "To")}), 200)
    ims.refuse(invite, 487)
    ims.answer(ims.invite(FRIEND))
    ims.respond(ims.request(ims.call, "BYE", DOWN), 481)
    ims.invite(FRIEND)
    ims.ue.trace.idle(150)
    ims.ue.trace.expect(
        "busy on either side, cancelled, a refused BYE, and no answer",
        fails(IMS_CALL, side="network", reason="486 Busy"),
        fails(IMS_CALL, side="ue", reason="486"),
        unsettled(IMS_CALL, reason="given up"),
        passes(IMS_CALL),
        fails(IMS_RELEASE, side="ue", reason="481"),
        fails(IMS_CALL, side="network", reason="no final answer to the INVITE within 128 s"),
    )

    ims = ims_client(samples, "24.229-fixed-access", UserPlane())
    ims.access = "IEEE-802.3"
    ims.register()
    ims.place_call()
    ims.hang_up()
    ims.ue.trace.expect("a SIP endpoint stands in for the UE", *map(passes, (IMS_REGISTRATION, IMS_CALL, IMS_RELEASE)))

    ims = ims_client(samples, "24.229-two-calls-at-once")
    first, second = ims.invite(FRIEND), ims.incoming_invite()
    ims.refuse(second, 486)
    ims.answer(first)
    ims.ue.trace.expect("a refusal belongs to its own call", passes(IMS_CALL), fails(IMS_CALL, side="ue", reason="486"))


def add_to(samples: Samples) -> None:
    _registrations(samples)
    _calls(samples)
