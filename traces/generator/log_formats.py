"""The ways in which versions of SCAT and QCSuper frame a phone's log."""

import struct
from collections.abc import Callable
from dataclasses import dataclass

from . import internet
from .capture_points import Frames, Point
from .encoding import pieces
from .events import Event, Rrc, UserPacket

_LOOPBACK = bytes([127, 0, 0, 1])
_CHANNELS = ["bcch.bch", "bcch.dl.sch", "dl.ccch", "dl.dcch", "pcch", "ul.ccch", "ul.ccch1", "ul.dcch"]


def logged(port: int, data: bytes) -> bytes:
    return internet.ethernet(internet.udp_packet(_LOOPBACK, _LOOPBACK, (13337, port), data))


@dataclass
class QualcommNr(Point):
    """Log 0xB821. From version 23 on, a long message comes in segments."""

    version: int

    def _record(self, channel: int, data: bytes, segment: int = 0) -> bytes:
        cell_size = 13 if self.version >= 17 else 6 if self.version == 9 else 5
        head = struct.pack("<IBBB", self.version, 15, 0x90, 1) + bytes(cell_size + 4)
        tail = bytes([0, 0, 0, segment]) if self.version >= 23 else bytes(self.version >= 19)
        return logged(47928, head + struct.pack("<BIH", channel, 0, len(data)) + tail + data)

    def frames(self, event: Event) -> Frames:
        if not isinstance(event, Rrc):
            return
        channel = _CHANNELS.index(event.channel) + 1
        channel += self.version >= 20 and channel >= 5  # MCCH came in between.
        parts = pieces(event.data, 40 if self.version >= 23 else len(event.data))
        for index, part in enumerate(parts, 1):
            yield self._record(channel, part, 0 if len(parts) == 1 else 7 if index == len(parts) else index)


@dataclass
class Reframed(Point):
    """Another point's GSMTAP records, changed by a function."""

    inner: Point
    change: Callable[[bytes], bytes]

    def frames(self, event: Event) -> Frames:
        for frame in self.inner.frames(event):
            yield logged(4729, self.change(frame[42:])) if frame[36:38] == b"\x12\x79" else frame


def without_uplink_flag(record: bytes) -> bytes:
    return record[:4] + bytes([record[4] & 0x3F]) + record[5:]


def as_first_draft(record: bytes) -> bytes:
    """Version 2's header, with the device's time after it."""
    return b"\x03\x07" + without_uplink_flag(record)[2:16] + bytes(12) + record[16:]


def with_old_numbers(record: bytes) -> bytes:
    return struct.pack(">BxHHH", 3, 2, record[2], record[12]) + record[16:]


def with_padded_tags(record: bytes) -> bytes:
    """Version 3 with the cell's identity, which leaves the header two bytes short of a word."""
    return record[:2] + b"\0\x04" + record[4:8] + struct.pack(">HHH2x", 5, 2, 1) + record[8:]


@dataclass
class WithSipLog(Point):
    """In place of the IP packets, the modem's own log of SIP, for which SCAT makes headers up."""

    inner: Point

    def frames(self, event: Event) -> Frames:
        if not isinstance(event, UserPacket):
            yield from self.inner.frames(event)
            return
        ends = [(bytes([10, 0, 0, 2]), 50600), (bytes([10, 0, 0, 1]), 5060)]
        source, destination = ends[event.downlink], ends[not event.downlink]
        yield logged(
            47290, internet.udp_packet(source[0], destination[0], (source[1], destination[1]), event.data[28:])
        )
