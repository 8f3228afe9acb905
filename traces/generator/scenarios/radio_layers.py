"""RLC and PDCP beyond their defaults, and the losses that their numbers and those of NAS prove."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from unittest.mock import patch

from .. import internet, lte_rrc
from ..capture_points import BareSignalling, Frames, Mac, Point
from ..encoding import bits, number, octet_string, pack
from ..events import UP, Air, Bearer, Event, Rat, Rrc, UserPacket
from ..ims import Ims
from ..layer2 import framed_mac
from ..lte_ue import LteUe
from ..nr_ue import NrUe
from ..trace import Samples, fails, passes, unsettled
from .everyday_ims import IMS_CALL, IMS_REGISTRATION
from .scopes import KINDS, AnyUe, join, open_session

FOLDER = "radio-layers"


@dataclass
class LongFields(Point):
    """LTE data bearers with 16-bit numbers and 15-bit lengths. Each PDU is sent as two segments that overlap."""

    link: int = 147
    _signalling: Mac = field(default_factory=lambda: Mac(147))
    _sent: Counter[bool] = field(default_factory=Counter)

    def frames(self, event: Event) -> Frames:
        if not isinstance(event, UserPacket):
            yield from self._signalling.frames(event)
            return
        sequence, status_report = number(0x1234 + self._sent[event.downlink], 2), bytes(2100)
        self._sent[event.downlink] += 1
        yield framed_mac(event, b"\xcc" + sequence + number(0, 2) + number(2100, 2) + status_report + event.pdcp[:40])
        yield framed_mac(event, b"\xd2" + sequence + number(2130, 2) + event.pdcp[30:])


def _with_long_fields(encode: Callable[[Bearer], str]) -> Callable[[Bearer], str]:
    """DRB-ToAddMod with rlc-Config-v1250 and rlc-Config-v1310."""
    groups = "0" + bits(1, 6) + "11" + octet_string(pack("01", "11")) + octet_string(pack("100", "011"))
    return lambda bearer: "1" + encode(bearer)[1:] + groups


def _long_fields(samples: Samples) -> None:
    ue = LteUe(samples.new("lte-rlc-long-fields", LongFields()))
    with patch.object(lte_rrc, "_drb", _with_long_fields(lte_rrc._drb)):
        ue.attach("ims")
    Ims(ue, ue.drbs[0].session).register()
    ue.trace.expect("TS 36.322 6.2.1.5", passes(IMS_REGISTRATION, imsi=ue.imsi))


@dataclass
class Acknowledging(Point):
    """MAC with an RLC STATUS after each acknowledged PDU. It lacks the data in `lost`."""

    link: int = 149
    lost: list[Event] = field(default_factory=list)
    _mac: Mac = field(default_factory=lambda: Mac(149))
    _sent: Counter[tuple[Bearer, bool]] = field(default_factory=Counter)

    def frames(self, event: Event) -> Frames:
        frames = list(self._mac.frames(event))
        yield from frames * (event not in self.lost)
        if isinstance(event, Air) and event.bearer and event.bearer.acknowledged:
            self._sent[event.bearer, event.downlink] += 1
            count = self._sent[event.bearer, event.downlink]
            status = number(count << 8, 3) if event.rat == Rat.NR else number(count << 2, 2)
            answer = Air(event.time, not event.downlink, event.rat, b"", event.rnti, event.bearer, b"")
            payload = b"mac-" + event.rat.value.encode() + framed_mac(answer, status)
            yield internet.udp(bytes(4), bytes(4), (0xBEEF, 0xDEAD), payload)


def _first_test(ue: AnyUe) -> str:
    return "24.501/registration" if isinstance(ue, NrUe) else "24.301/attach"


def _last_message(ue: AnyUe) -> str:
    return "REGISTRATION COMPLETE" if isinstance(ue, NrUe) else "ATTACH COMPLETE"


def _losses(samples: Samples) -> None:
    for kind, link in zip(KINDS, (152, 150)):
        rat, point = kind.rat.value, Acknowledging()
        ue = kind(samples.new(f"{rat}-rlc-acknowledges-a-lost-message", point))
        join(ue)
        point.lost = [[event for event in ue.trace.events if isinstance(event, Rrc)][-1]]
        ue.trace.idle(40)
        ue.trace.expect("the UE did answer", unsettled(_first_test(ue), side="capture", reason="RLC"))

        ue = kind(samples.new(f"{rat}-rlc-acknowledges-all", Acknowledging()))
        ue.stop_at(_last_message(ue))
        join(ue)
        ue.trace.idle(40)
        ue.trace.expect("the UE did not answer", fails(_first_test(ue), side="ue"))

        ue = kind(samples.new(f"{rat}-rlc-segment-stays-alone", Mac(149, 12)))
        join(ue)
        ue.trace.idle(40)
        ue.trace.rework = lambda frames: frames[:-2] + frames[-1:]
        ue.trace.expect("the UE's answer lacks its end", unsettled(_first_test(ue), side="capture", reason="segments"))

        ue = kind(samples.new(f"{rat}-nas-count-skips", BareSignalling(link)))
        join(ue)
        ue.trace.events.pop()
        ue.wait(50)
        open_session(ue)
        ue.trace.expect("the UE's next message proves the loss", unsettled(_first_test(ue), side="capture"))

        for name, lost_on, run in (
            ("sip", 6, unsettled(IMS_CALL, side="capture")),
            ("another-bearer", 7, fails(IMS_CALL, side="ue")),
        ):
            ue = kind(samples.new(f"{rat}-pdcp-skips-on-{name}", Mac(149)))
            join(ue)
            open_session(ue, 6)
            open_session(ue, 7, "internet")
            ims, browser = Ims(ue, 6), Ims(ue, 7)
            ims.register()
            browser.send_media()
            ims.incoming_invite()
            sender = ims if lost_on == 6 else browser
            ue.lose("RTP")
            sender.send_media()
            sender.send_media()
            ue.trace.idle(150)
            ue.trace.expect("a loss excuses silence on its own bearer only", run)


def _header_compression(samples: Samples) -> None:
    def with_rohc(encode: Callable[[Bearer], str]) -> Callable[[Bearer], str]:
        profiles = "1" + "0" + "0" + "1" * 9  # rohc, with its default maxCID and all profiles.
        return lambda bearer: encode(bearer)[:20] + profiles + encode(bearer)[21:]

    ue = LteUe(samples.new("lte-sip-under-rohc", Mac(147)))
    with patch.object(lte_rrc, "_drb", with_rohc(lte_rrc._drb)):
        ue.attach("ims")
    ims = Ims(ue, ue.drbs[0].session)
    ims.accept_register(ims.send_register())
    answer = ue.trace.events[-1]
    assert isinstance(answer, UserPacket) and answer.downlink != UP
    answer.pdcp = answer.pdcp[:2] + b"\x40\x12\x34" + answer.pdcp[30:]
    ue.trace.idle(300)
    ue.trace.expect("the answer is compressed", unsettled(IMS_REGISTRATION, side="capture", reason="ROHC"))


def add_to(samples: Samples) -> None:
    _long_fields(samples)
    _losses(samples)
    _header_compression(samples)
