"""SCTP as a real stack sends it: with a handshake, tags, SACKs and several paths."""

import struct
import zlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field

from . import internet
from .application_protocol import CORE, station_address
from .capture_points import Frames, Point
from .encoding import number, pieces
from .events import DOWN, UP, Event, Ran, Rat

ABORT = 6
_INIT, _INIT_ACK, _SACK, _COOKIE_ECHO, _COOKIE_ACK, _I_DATA = 1, 2, 3, 10, 11, 64
End = tuple[bytes, int]
Path = tuple[End, End]  # The base station's end, then the core's.


def chunk(kind: int, value: bytes = b"", flags: int = 0) -> bytes:
    return struct.pack(">BBH", kind, flags, 4 + len(value)) + value + bytes(-len(value) % 4)


def one_path(path: Path, _downlink: bool, _packets_sent: int) -> list[Path]:
    return [path]


@dataclass
class Association:
    station: int
    rat: Rat
    paths: Callable[[Path, bool, int], list[Path]] = one_path  # Where the capture sees a packet.
    generation: int = 0
    _packets: int = 0
    _chunks: Counter[bool] = field(default_factory=Counter)
    _messages: Counter[bool] = field(default_factory=Counter)

    def tag(self, downlink: bool) -> int:
        return zlib.crc32(bytes([self.station, self.generation, downlink]))

    def tsn(self, downlink: bool) -> int:
        """The next one. Uplink numbers wrap after three chunks."""
        return ((self.tag(UP) if downlink else -3) + self._chunks[downlink]) % 2**32

    def packet(self, downlink: bool, chunks: bytes, tagged: bool = True) -> Frames:
        port = 38412 if self.rat == Rat.NR else 36412
        self._packets += 1
        for path in self.paths(((station_address(self.station), port), (CORE.packed, port)), downlink, self._packets):
            source, destination = path[downlink], path[not downlink]
            sctp = internet.sctp((source[1], destination[1]), self.tag(downlink) * tagged, chunks)
            yield internet.ethernet(internet.ip(source[0], destination[0], internet.SCTP, sctp))

    def init(self, downlink: bool = UP) -> Frames:
        value = struct.pack(">IIHHI", self.tag(not downlink), 65535, 2, 2, self.tsn(downlink))
        cookie = struct.pack(">HH4s", 7, 8, b"cook") if downlink else b""
        return self.packet(downlink, chunk(_INIT_ACK if downlink else _INIT, value + cookie), tagged=downlink)

    def handshake(self) -> Frames:
        yield from self.init()
        yield from self.init(DOWN)
        yield from self.packet(UP, chunk(_COOKIE_ECHO, b"cook"))
        yield from self.packet(DOWN, chunk(_COOKIE_ACK))

    def sack(self, downlink: bool) -> Frames:
        """Acknowledges all that was sent in this direction."""
        return self.packet(
            not downlink, chunk(_SACK, struct.pack(">IIHH", (self.tsn(downlink) - 1) % 2**32, 65535, 0, 0))
        )

    def data(self, downlink: bool, messages: list[bytes], interleaved_size: int = 0) -> Frames:
        """With a size, the messages go as I-DATA on streams of their own, and their fragments take turns."""
        protocol = 60 if self.rat == Rat.NR else 18
        split = [pieces(message, interleaved_size or len(message)) for message in messages]
        sequence = self._messages[downlink]
        self._messages[downlink] += 1
        for index, stream in sorted((index, at) for at, parts in enumerate(split) for index in range(len(parts))):
            part, tsn = split[stream][index], self.tsn(downlink)
            self._chunks[downlink] += 1
            if interleaved_size:
                head = struct.pack(">IHHII", tsn, stream, 0, sequence, index or protocol)
                data = chunk(_I_DATA, head + part, (index == 0) << 1 | (index == len(split[stream]) - 1))
            else:
                data = internet.sctp_chunk(tsn, sequence, protocol, part)
            yield from self.packet(downlink, data)


@dataclass
class Signalling(Point):
    """N2 or S1-MME, with one association for each base station."""

    paths: Callable[[Path, bool, int], list[Path]] = one_path
    handshakes: bool = True
    acknowledges: bool = True
    misses: Callable[[Ran], bool] = lambda event: False  # Sent and received, but not captured.
    associations: dict[int, Association] = field(default_factory=dict)

    def frames(self, event: Event) -> Frames:
        if isinstance(event, Chunks):
            yield from event.make(self.associations.setdefault(event.station, Association(event.station, event.rat)))
        if not isinstance(event, Ran):
            return
        if event.station not in self.associations:
            self.associations[event.station] = Association(event.station, event.rat, self.paths)
            yield from self.associations[event.station].handshake() if self.handshakes else ()
        association = self.associations[event.station]
        sent = list(association.data(event.downlink, [event.data]))
        yield from () if self.misses(event) else sent
        yield from association.sack(event.downlink) if self.acknowledges else ()


@dataclass
class Chunks(Event):
    """Packets of an association that carry no message."""

    station: int
    make: Callable[[Association], Frames]


@dataclass
class Interleaving(Point):
    """I-DATA. Two messages of the same instant and direction are sent at once."""

    fragment_size: int
    _association: Association | None = None
    _held: Ran | None = None

    def frames(self, event: Event) -> Frames:
        if not isinstance(event, Ran):
            return
        self._association = self._association or Association(event.station, event.rat)
        held, self._held = self._held, event
        if held:
            together = (held.time, held.downlink) == (event.time, event.downlink)
            messages = [held.data, event.data] if together else [held.data]
            self._held = None if together else event
            yield from self._association.data(held.downlink, messages, self.fragment_size)


def error_cause(code: int, information: bytes = b"") -> bytes:
    return number(code, 2) + number(4 + len(information), 2) + information
