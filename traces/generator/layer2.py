"""RLC and MAC of NR (TS 38.322, 38.321) and LTE (TS 36.322, 36.321), with Wireshark's context header."""

from .encoding import number, pieces
from .events import Air, Bearer, Rat, Rrc

_PAGING_RNTI, _CELL_RNTI, _SYSTEM_RNTI = 1, 3, 4


class Rlc:
    def __init__(self, segment_size: int) -> None:
        self._size = segment_size
        self._numbers: dict[tuple[Bearer, bool], int] = {}

    def _next(self, bearer: Bearer, downlink: bool) -> int:
        self._numbers[bearer, downlink] = self._numbers.get((bearer, downlink), -1) + 1
        return self._numbers[bearer, downlink]

    def pdus(self, event: Air, bearer: Bearer) -> list[bytes]:
        segments, result = pieces(event.pdcp, self._size), []
        if event.rat == Rat.NR and not bearer.acknowledged and len(segments) == 1:
            return [b"\0" + event.pdcp]
        sequence = self._next(bearer, event.downlink) if event.rat == Rat.NR else 0
        for index, segment in enumerate(segments):
            position = (index > 0) << 1 | (index < len(segments) - 1)
            if event.rat == Rat.LTE:
                head = number(
                    bearer.acknowledged << 15 | position << 11 | self._next(bearer, event.downlink) & 0x3FF, 2
                )
            elif not bearer.acknowledged:
                head = number(position << 14 | sequence, 2)
            else:
                head = (
                    number((8 | position) << 20 | sequence, 3)
                    if bearer.long_numbers
                    else number((8 | position) << 12 | sequence, 2)
                )
            result.append(head + (number(index * self._size, 2) if index and event.rat == Rat.NR else b"") + segment)
        return result


def framed_mac(event: Air, sdu: bytes) -> bytes:
    broadcast = {"pcch": (_PAGING_RNTI, 0xFFFE), "bcch.dl.sch": (_SYSTEM_RNTI, 0xFFFF)}
    kind, rnti = broadcast.get(event.channel if isinstance(event, Rrc) else "", (_CELL_RNTI, event.rnti))
    channel = event.bearer.channel(event.rat) if event.bearer else 0
    if kind != _CELL_RNTI:
        subheader = b""
    elif event.rat == Rat.LTE:
        subheader = bytes([channel])
    elif not event.bearer and not event.downlink:
        subheader = bytes([52])
    else:
        subheader = bytes([channel, len(sdu)]) if len(sdu) < 256 else bytes([0x40 | channel]) + number(len(sdu), 2)
    timing = b"\x07" + bytes(4) if event.rat == Rat.NR else b"\x04" + bytes(2)
    return (
        bytes([1, event.downlink, kind, 2])
        + number(rnti, 2)
        + b"\x03"
        + number(event.rnti & 0xFFF, 2)
        + timing
        + b"\x01"
        + subheader
        + sdu
    )
