"""One association or connection that the capture sees twice, on several paths, or out of order."""

from functools import partial
from itertools import groupby

from ..associations import Interleaving, Path, Signalling
from ..capture_points import Core
from ..lte_ue import LteUe
from ..nr_ue import NrUe
from ..sip_transport import SipTransport
from ..trace import Frame, Run, Samples, Trace, passes
from . import emergency_5gs, emergency_eps
from .everyday_5gs import ESTABLISHMENT, REGISTRATION
from .everyday_eps import ATTACH

FOLDER = "paths"
Kind = type[NrUe] | type[LteUe]


def _other_network(address: bytes) -> bytes:
    return bytes([203, 0, 113, address[3]])


def _through_nat(path: Path, downlink: bool, _packets_sent: int) -> list[Path]:
    station, core = path
    inside = (station[0], station[1]), (_other_network(core[0]), core[1])
    return [inside, path] if downlink else [path, inside]


def _masqueraded(path: Path, downlink: bool, _packets_sent: int) -> list[Path]:
    """All base stations come from the gateway's address, each from a port of its own."""
    station, core = path
    inside = (bytes([203, 0, 113, 254]), 50000 + station[0][3]), (_other_network(core[0]), 8000)
    return [inside, path] if downlink else [path, inside]


def _second_path(path: Path) -> Path:
    station, core = path
    return (_other_network(station[0]), station[1]), (_other_network(core[0]), core[1])


def _two_primary_paths(path: Path, downlink: bool, _packets_sent: int) -> list[Path]:
    return [_second_path(path) if downlink else path]


def _failover(path: Path, _downlink: bool, packets_sent: int) -> list[Path]:
    """The fifth packet is sent again on the second path, which all later ones take."""
    return [path] * (packets_sent <= 5) + [_second_path(path)] * (packets_sent >= 5)


def _two_ues(trace: Trace, kind: Kind, stations: int, delay: float) -> list[Run]:
    """At two stations, they have the same RAN UE id."""
    runs = []
    for index in (1, 2):
        ue = kind(trace, index, time=index * delay)
        ue.station = min(index, stations)
        if stations > 1:
            ue.before("REGISTRATION REQUEST" if kind is NrUe else "ATTACH REQUEST", partial(_give_first_ran_id, ue))
        ue.switch_on()
        runs += [passes(test, imsi=ue.imsi) for test in ((REGISTRATION, ESTABLISHMENT) if kind is NrUe else (ATTACH,))]
    return runs


def _give_first_ran_id(ue: NrUe | LteUe) -> None:
    ue.association.ran_id = 1


def _sctp(samples: Samples, kind: Kind, interface: str) -> None:
    for name, paths, why in (
        ("nat", _through_nat, "each packet before and after its address is rewritten"),
        ("nat-ports", _masqueraded, "each packet before and after its addresses and ports are rewritten"),
        ("two-primary-paths", _two_primary_paths, "the two directions share no address"),
        ("failover", _failover, "the association moves to its second path"),
    ):
        for whole, suffix in ((True, ""), (False, "-data-only")):
            trace = samples.new(f"{interface}-{name}{suffix}", Signalling(paths, handshakes=whole, acknowledges=whole))
            trace.expect(why, *_two_ues(trace, kind, stations=2, delay=0.0153), named=False)

    trace = samples.new(f"{interface}-i-data", Interleaving(24))
    trace.expect("the fragments of two UEs' messages take turns", *_two_ues(trace, kind, 1, 0), named=False)
    trace.idle(1)


def _reverse_segments(frames: list[Frame]) -> list[Frame]:
    """Each run of TCP data in one direction comes last segment first."""

    def sender(frame: bytes) -> bytes:
        return frame[26:30] if frame[23] == 17 and len(frame) > 100 else b""

    result: list[bytes] = []
    for key, run in groupby((frame for _, frame in frames), sender):
        result += list(run)[:: -1 if key else 1]
    return [(time, frame) for (time, _), frame in zip(frames, result)]


def _tcp(samples: Samples) -> None:
    def transport() -> SipTransport:
        return SipTransport(tcp=True, segment_size=200, first_sequence=2**32 - 300)

    why = "TCP segments in reverse order, across the wrap of the sequence number"
    nr = emergency_5gs.idle_ue(samples, "tcp-wrap-5gs", Core())
    emergency_5gs.emergency_call(nr, transport=transport())
    nr.trace.expect(why, passes(emergency_5gs.CALL))
    lte = emergency_eps.idle_ue(samples, "tcp-wrap-eps", Core())
    emergency_eps.normal_service_call(lte, transport())
    lte.trace.expect(why, passes(emergency_eps.NORMAL_SERVICE))
    nr.trace.rework = lte.trace.rework = _reverse_segments


def add_to(samples: Samples) -> None:
    _sctp(samples, NrUe, "n2")
    _sctp(samples, LteUe, "s1")
    _tcp(samples)
