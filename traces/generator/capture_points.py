"""Where a capture is taken. Each point turns the events that it can see into the frames of one link type."""

import struct
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from . import internet, nas_cs
from .application_protocol import CORE, REQUEST, USER_PLANE, octets, pdu, station_address
from .encoding import PLMN, lv, number, pieces, tlv
from .events import Air, CircuitSwitched, CorePacket, Event, Nas, Ran, Rat, Rrc, UserPacket
from .internet import ethernet, udp_packet
from .layer2 import Rlc, framed_mac

ETHERNET, EXPORTED_PDU = 1, 252
_LOGGER, _VIEWER = bytes([192, 0, 2, 200]), bytes([192, 0, 2, 201])
Frames = Iterator[bytes]


class Point:
    link = ETHERNET

    def frames(self, event: Event) -> Frames:
        raise NotImplementedError


def _exported(dissector: str, data: bytes) -> bytes:
    return number(12, 2) + lv(dissector.encode() + bytes(-len(dissector) % 4), 2) + bytes(4) + data


def _logged(port: int, data: bytes) -> bytes:
    return ethernet(udp_packet(_LOGGER, _VIEWER, (port, port), data))


class Together(Point):
    """Several points on one Ethernet."""

    def __init__(self, *points: Point) -> None:
        self._points = points

    def frames(self, event: Event) -> Frames:
        for point in self._points:
            yield from point.frames(event)


class Radio(Point):
    """A test system's log: RRC and IP as exported PDUs."""

    link = EXPORTED_PDU

    def frames(self, event: Event) -> Frames:
        if isinstance(event, Rrc):
            yield _exported(f"{event.rat.value}-rrc.{event.channel}", event.data)
        elif isinstance(event, UserPacket):
            yield _exported("ip", event.data)


class UserPlane(Point):
    """The UE's IP packets and the core's, with no tunnel: a capture at the P-CSCF."""

    def frames(self, event: Event) -> Frames:
        if isinstance(event, (UserPacket, CorePacket)):
            yield ethernet(event.data)


@dataclass
class Sctp:
    fragment_size: int = 1400
    _chunks: Counter[tuple[bytes, bytes, int]] = field(default_factory=Counter)
    _messages: Counter[tuple[bytes, bytes, int]] = field(default_factory=Counter)

    def frames(self, ends: tuple[bytes, bytes], downlink: bool, port: int, protocol: int, *messages: bytes) -> Frames:
        """The ends are the radio side's address, then the core's. Whole messages share one packet."""
        path, bundle = (ends[downlink], ends[not downlink]), b""
        flow = (*path, port)
        for message in messages:
            parts = pieces(message, self.fragment_size)
            for index, part in enumerate(parts):
                self._chunks[flow] += 1
                bundle += internet.sctp_chunk(
                    self._chunks[flow], self._messages[flow], protocol, part, index == 0, index == len(parts) - 1
                )
                if index < len(parts) - 1:
                    yield self._frame(path, port, bundle)
                    bundle = b""
            self._messages[flow] += 1
        yield self._frame(path, port, bundle)

    @staticmethod
    def _frame(path: tuple[bytes, bytes], port: int, chunks: bytes) -> bytes:
        return ethernet(
            internet.ip(*path, internet.SCTP, internet.sctp((port, port), path[0][3] << 8 | path[1][3], chunks))
        )


@dataclass
class Core(Point):
    """N2 and N3, or S1-MME and S1-U."""

    user_plane: bool = True
    sctp: Sctp = field(default_factory=Sctp)
    tunnel_fragment_size: int = 4000
    _packets: int = 0

    def signalling(self, event: Ran, *messages: bytes) -> Frames:
        port, protocol = (38412, 60) if event.rat == Rat.NR else (36412, 18)
        return self.sctp.frames(
            (station_address(event.station), CORE.packed), event.downlink, port, protocol, *messages
        )

    def frames(self, event: Event) -> Frames:
        if isinstance(event, Ran):
            yield from self.signalling(event, event.data)
        elif isinstance(event, UserPacket) and event.bearer and self.user_plane:
            ends = (station_address(event.station), USER_PLANE.packed)[:: -1 if event.downlink else 1]
            flow = bytes([(not event.downlink) << 4, event.bearer.flow]) if event.rat == Rat.NR else b""
            datagram = internet.udp(*ends, (internet.GTP_PORT,) * 2, internet.gtp(event.teid, event.data, flow))
            self._packets += 1
            yield from map(
                ethernet, internet.fragments(*ends, internet.UDP, datagram, self._packets, self.tunnel_fragment_size)
            )


@dataclass
class BundlingCore(Core):
    """Puts messages of the same instant and direction into one SCTP packet, two at a time."""

    _held: Ran | None = None

    def frames(self, event: Event) -> Frames:
        if not isinstance(event, Ran):
            return
        held, self._held = self._held, None
        if held and (held.time, held.downlink) == (event.time, event.downlink):
            yield from self.signalling(event, held.data, event.data)
            return
        if held:
            yield from self.signalling(held, held.data)
        self._held = event


@dataclass
class BareSignalling(Point):
    """NGAP or S1AP with no addresses, under a user link type."""

    link: int

    def frames(self, event: Event) -> Frames:
        if isinstance(event, Ran):
            yield event.data


@dataclass
class NasLog(Point):
    link: int = 148
    plain: bool = False

    def frames(self, event: Event) -> Frames:
        if isinstance(event, Nas):
            yield event.plain if self.plain else event.data


@dataclass
class Mac(Point):
    """MAC frames: over UDP, as exported PDUs, bare (147), or after a UDP header (any other user link type)."""

    link: int = ETHERNET
    segment_size: int = 1500
    retransmits: bool = False

    def __post_init__(self) -> None:
        self._rlc = Rlc(self.segment_size)

    def frames(self, event: Event) -> Frames:
        if not isinstance(event, Air):
            return
        sdus = self._rlc.pdus(event, event.bearer) if event.bearer else [event.data]
        if self.retransmits and event.bearer and event.bearer.acknowledged:
            sdus = sdus[1:] + sdus[:1] + sdus[-1:]  # The first segment comes late, and the last twice.
        name = "mac-" + event.rat.value
        for frame in (framed_mac(event, sdu) for sdu in sdus):
            if self.link == ETHERNET:
                yield _logged(9999, name.encode() + frame)
            elif self.link == EXPORTED_PDU:
                yield _exported(name + "-framed", frame)
            else:
                yield frame if self.link == 147 else internet.udp(
                    _LOGGER, _VIEWER, (0xBEEF, 0xDEAD), name.encode() + frame
                )


@dataclass
class F1(Point):
    """F1AP (TS 38.473): the three messages that transfer RRC."""

    link: int = ETHERNET
    _sctp: Sctp = field(default_factory=Sctp)

    def frames(self, event: Event) -> Frames:
        if not isinstance(event, Rrc) or event.channel[-4:] not in ("ccch", "dcch"):
            return
        identifier, container = b"\x40" + number(event.rnti, 2), (50, octets(event.pdcp))
        if event.channel == "ul.ccch":
            message = pdu(
                REQUEST,
                11,
                (41, identifier),
                (111, b"\0" + PLMN + number(1 << 4, 5)),
                (95, number(event.rnti, 3)),
                container,
                (78, bytes(2)),
            )
        else:
            srb = bytes([event.bearer.identity << 5 if event.bearer else 0])
            message = pdu(
                REQUEST, 12 if event.downlink else 13, (40, identifier), (41, identifier), (64, srb), container
            )
        if self.link == ETHERNET:
            yield from self._sctp.frames((station_address(20), station_address(1)), event.downlink, 38472, 62, message)
        else:
            yield message


@dataclass
class Gsmtap(Point):
    """A phone's log in GSMTAP version 2, with its IP packets."""

    nas_copies: bool = False
    rrc: bool = True
    _held: list[bytes] = field(default_factory=list)
    _sent: Counter[bool] = field(default_factory=Counter)

    @staticmethod
    def _frame(kind: int, subtype: int, event: Event, data: bytes) -> bytes:
        return _logged(4729, struct.pack(">4BH6xB3x", 2, 4, kind, 0, (not event.downlink) << 14 | 300, subtype) + data)

    def _lapdm(self, event: Event) -> bytes:
        """TS 44.006 3: SABM for the first message, and numbered frames after it."""
        control = (self._sent[not event.downlink] & 7) << 5 | (self._sent[event.downlink] & 7) << 1
        self._sent[event.downlink] += 1
        if nas_cs.opens_connection(event.data):
            control, self._sent = 0x3F, Counter()
        return (bytes([1 | event.downlink << 1, control, len(event.data) << 2 | 1]) + event.data).ljust(23, b"\x2b")

    def frames(self, event: Event) -> Frames:
        if isinstance(event, Rrc) and self.rrc:
            subtype = ["dl.ccch", "dl.dcch", "ul.ccch", "ul.dcch", "bcch.bch", "bcch.dl.sch", "pcch"].index(
                event.channel
            )
            yield self._frame(13, subtype, event, event.data)
            if len(event.data) > 8:  # A phone logs NAS after the RRC message that brought it.
                yield from self._held
                self._held = []
        elif isinstance(event, Nas) and self.nas_copies:
            copy = self._frame(18, 0, event, event.plain)
            if event.downlink and self.rrc:
                self._held.append(copy)
            else:
                yield copy
        elif isinstance(event, UserPacket):
            yield ethernet(event.data)
        elif isinstance(event, CircuitSwitched):
            if event.rat == Rat.UTRA and self.rrc:
                yield self._frame(12, not event.downlink, event, nas_cs.direct_transfer(event.data, event.downlink))
            elif event.data[0] == 8 or not self.rrc:
                yield self._frame(2, 0, event, event.data)
            else:
                yield self._frame(1, 8, event, self._lapdm(event))


@dataclass
class Scat(Point):
    """GSMTAP version 3 for NR, with each NAS message logged both protected and plain, and IP on a port of its own."""

    _held: list[bytes] = field(default_factory=list)

    @staticmethod
    def _frame(kind: int, subtype: int, data: bytes) -> bytes:
        return _logged(4729, struct.pack(">BxHHH", 3, 2, kind, subtype) + data)

    def frames(self, event: Event) -> Frames:
        if isinstance(event, Rrc):
            subtype = {"bcch.dl.sch": 2, "dl.ccch": 3, "dl.dcch": 4, "pcch": 6, "ul.ccch": 7, "ul.dcch": 9}[
                event.channel
            ]
            yield self._frame(0x0503, subtype, event.data)
            if len(event.data) > 8:
                yield from self._held
                self._held = []
        elif isinstance(event, Nas) and event.downlink:
            self._held += [self._frame(0x0504, 0, event.data), self._frame(0x0504, 0, event.plain)]
        elif isinstance(event, Nas):
            yield from (self._frame(0x0504, 0, event.plain), self._frame(0x0504, 0, event.data))
        elif isinstance(event, UserPacket):
            yield _logged(47290, event.data)


class Rls(Point):
    """UERANSIM's radio link simulation."""

    def frames(self, event: Event) -> Frames:
        if isinstance(event, Rrc):
            channel = {"bcch.dl.sch": 1, "dl.ccch": 2, "dl.dcch": 3, "pcch": 4, "ul.ccch": 5, "ul.dcch": 7}[
                event.channel
            ]
            data = struct.pack(">5BQBII", 3, 3, 2, 6, 6, 1, 1, 0, channel) + lv(event.data, 4)
            ends, ports = (_LOGGER, station_address(1)), (40000 + (event.rnti >> 8 & 15), 4997)
            yield ethernet(
                udp_packet(
                    ends[event.downlink],
                    ends[not event.downlink],
                    (ports[event.downlink], ports[not event.downlink]),
                    data,
                )
            )


@dataclass
class IuCs(Point):
    """RANAP (TS 25.413) in SCCP and M3UA, for one UE."""

    imsi: bytes
    _sctp: Sctp = field(default_factory=Sctp)

    def _frames(self, downlink: bool, sccp: bytes) -> Frames:
        data = struct.pack(">II4B", 1 + downlink, 2 - downlink, 3, 0, 0, 0) + sccp
        parameter = struct.pack(">HH", 0x210, 4 + len(data)) + data + bytes(-len(data) % 4)
        return self._sctp.frames(
            (station_address(30), bytes([192, 0, 2, 3])),
            downlink,
            2905,
            3,
            struct.pack(">4BI", 1, 0, 1, 1, 8 + len(parameter)) + parameter,
        )

    def _data(self, downlink: bool, ranap: bytes) -> Frames:
        return self._frames(downlink, b"\x06" + number(2 - downlink, 3) + b"\x00\x01" + lv(ranap))

    def frames(self, event: Event) -> Frames:
        if not isinstance(event, CircuitSwitched):
            return
        if not nas_cs.opens_connection(event.data):
            yield from self._data(
                event.downlink, pdu(REQUEST, 20, (16, octets(event.data)), (59, b"\0" * event.downlink))
            )
            return
        area = b"\0" + PLMN + number(1, 2)
        initial = pdu(
            REQUEST,
            19,
            (3, b"\0"),
            (15, area),
            (58, area + number(1, 2)),
            (16, octets(event.data)),
            (79, number(1, 3)),
            (86, PLMN + number(1, 2)),
        )
        yield from self._frames(
            False, b"\x01" + number(1, 3) + b"\x02\x02\x04" + lv(b"\x42\x8e") + tlv(0x0F, initial) + b"\0"
        )
        yield from self._frames(True, b"\x02" + number(1, 3) + number(2, 3) + b"\x02\x00")
        yield from self._data(True, pdu(REQUEST, 15, (23, b"\x50" + self.imsi)))
