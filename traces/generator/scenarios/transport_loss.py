"""Silence that SCTP, TCP, TLS or a capture's statistics explain, and silence that they do not."""

from .. import internet, nas_5gs
from ..associations import ABORT, Association, Chunks, Signalling, chunk, error_cause
from ..capture_points import Core, Frames
from ..encoding import number
from ..events import DOWN, UP, Message, Ran
from ..ims import FRIEND, Ims
from ..lte_ue import LteUe
from ..nr_ue import NrUe
from ..pcapng import PcapngTrace
from ..sip_transport import SipTransport
from ..trace import Run, Samples, Trace, fails, passes, unsettled
from . import emergency_5gs, emergency_eps
from .everyday_5gs import REGISTRATION
from .everyday_eps import ATTACH
from .everyday_ims import IMS_CALL

FOLDER = "transport-loss"
Ue = NrUe | LteUe
Kind = type[NrUe] | type[LteUe]


def _test(kind: Kind) -> str:
    return REGISTRATION if kind is NrUe else ATTACH


def _last_message(kind: Kind) -> str:
    return "REGISTRATION COMPLETE" if kind is NrUe else "ATTACH COMPLETE"


def _register(ue: Ue) -> None:
    ue.register() if isinstance(ue, NrUe) else ue.attach()


def _silent_ue(trace: Trace, kind: Kind, index: int = 1, time: float = 0) -> Run:
    ue = kind(trace, index, time=time)
    ue.stop_at(_last_message(kind))
    _register(ue)
    return fails(_test(kind), side="ue", imsi=ue.imsi)


def _unlucky_ue(trace: Trace, kind: Kind, missed: list[Ran], index: int = 1, station: int = 1, time: float = 0) -> Run:
    """It completes the procedure, but its last message goes into `missed`."""
    ue = kind(trace, index, time=time)
    ue.station = station
    _register(ue)
    missed.append(next(event for event in reversed(trace.events) if isinstance(event, Ran)))
    return unsettled(_test(kind), side="capture", imsi=ue.imsi, reason="SCTP chunk")


def _sctp(samples: Samples, kind: Kind, interface: str) -> None:
    missed: list[Ran] = []

    def new(name: str, acknowledges: bool = True) -> Trace:
        point = Signalling(acknowledges=acknowledges, misses=lambda event: any(event is one for one in missed))
        return samples.new(f"{interface}-{name}", point)

    trace = new("acknowledged-hole")
    trace.expect("a SACK proves the loss", _unlucky_ue(trace, kind, missed))
    trace.idle(60)

    trace = new("hole-without-sacks", acknowledges=False)
    run = _unlucky_ue(trace, kind, missed)
    _register(kind(trace, 2, time=1))
    trace.expect("the TSNs of another UE's messages prove the loss", run, passes(_test(kind)))
    trace.idle(60)

    trace = new("hole-on-another-link")
    runs = _silent_ue(trace, kind), _unlucky_ue(trace, kind, missed, 2, station=2, time=1)
    trace.expect("another station's loss excuses no silence", *runs)
    trace.idle(60)

    trace = new("hole-at-another-time")
    runs = _silent_ue(trace, kind), _unlucky_ue(trace, kind, missed, 2, time=100)
    trace.expect("a loss long after the timer excuses no silence", *runs)
    trace.idle(60)


def _statistics(samples: Samples, kind: Kind, interface: str) -> None:
    for name, statistics, excuses in (
        ("stated-drops", [(200.0, 1)], True),
        ("stated-drops-none", [(200.0, 0)], False),
        ("stated-drops-later", [(100.0, 0), (200.0, 3)], False),
    ):
        trace = PcapngTrace(f"{interface}-{name}", Core(), statistics=statistics)
        samples.append(trace)
        run = _silent_ue(trace, kind)
        trace.idle(60)
        trace.idle(120)
        if excuses:
            run = unsettled(_test(kind), side="capture", reason="1 packet was dropped")
        trace.expect("drops excuse silence only between the two statistics that show them", run)


def _ims_client(trace: Trace, kind: Kind, index: int) -> Ims:
    ue = kind(trace, index, time=index)
    ue.switch_on()
    ue.request_service()
    return Ims(ue, ue.drbs[0].session, SipTransport(tcp=True))


def _carry_tcp(ims: Ims, downlink: bool, ports: tuple[int, int], numbers: tuple[int, int], data: bytes) -> None:
    """The ports are the UE's, then the proxy's. The numbers are the sequence and the acknowledgement."""
    source, destination = ims.addresses[downlink], ims.addresses[not downlink]
    segment = internet.tcp(source, destination, (ports[downlink], ports[not downlink]), *numbers, 0x10, data)
    ims.ue.carry(ims.session, downlink, Message("", internet.ip(source, destination, internet.TCP, segment)))


def _tcp(samples: Samples, kind: Kind, system: str) -> None:
    trace = samples.new(f"tcp-acknowledged-hole-{system}", Core())
    silent, unlucky = _ims_client(trace, kind, 1), _ims_client(trace, kind, 2)
    silent.ue.stop_at("ACK")
    unlucky.ue.lose("ACK")
    unlucky.transport.acknowledges = silent.transport.acknowledges = True
    for ims in (silent, unlucky):
        ims.answer(ims.invite(FRIEND))
    trace.idle(200)
    trace.expect(
        "one UE sends no ACK; the proxy acknowledges the other's, which the capture lacks",
        fails(IMS_CALL, side="ue", imsi=silent.ue.imsi),
        unsettled(IMS_CALL, side="capture", imsi=unlucky.ue.imsi, reason="bytes of SIP over TCP"),
    )


def _tls(samples: Samples, kind: Kind, system: str) -> None:
    for port, name in ((5061, "sip-under-tls"), (443, "web-under-tls")):
        ue = kind(samples.new(f"{name}-{system}", Core()))
        ue.switch_on()
        if isinstance(ue, NrUe):
            test, session = emergency_5gs.CALL, emergency_5gs.EMERGENCY_SESSION
            ue.request_service("emergency", nas_5gs.EMERGENCY)
            ue.establish_session(session, dnn="")
        else:
            test, session = emergency_eps.NORMAL_SERVICE, emergency_eps.EMERGENCY_BEARER
            ue.request_service("emergency")
            ue.connect_pdn(session, "sos")
        for downlink in (UP, DOWN):
            record = b"\x17\x03\x03" + number(640, 2) + ue.random("TLS") * 20
            _carry_tcp(Ims(ue, session), downlink, (40000, port), (1, 1 + len(record) * downlink), record)
        ue.trace.idle(200)
        run = unsettled(test, side="capture", reason="TLS") if port == 5061 else fails(test, side="ue")
        ue.trace.expect("only TLS on a port of SIP may hide the REGISTER", run)


def _refuse(association: Association) -> Frames:
    yield from association.init()
    yield from association.packet(DOWN, chunk(ABORT))


def _start_afresh(association: Association) -> Frames:
    association.generation += 1
    return association.handshake()


def _abort(association: Association) -> Frames:
    return association.packet(UP, chunk(ABORT, error_cause(12, b"stopped")))


def _endings(samples: Samples, kind: Kind, interface: str) -> None:
    trace = samples.new(f"{interface}-association-ends", Signalling())
    trace.events.append(Chunks(0, UP, kind.rat, b"", 2, _refuse))
    for index, ending in ((1, _start_afresh), (2, _abort)):
        _register(kind(trace, index, time=index * 10))
        trace.events.append(Chunks(index * 10 + 5, UP, kind.rat, b"", 1, ending))
    trace.expect(
        "one station is refused; the other restarts between two UEs, and then aborts",
        *[passes(_test(kind))] * 2,
        findings=["association-failed", "association-aborted", "association-aborted"],
    )


def add_to(samples: Samples) -> None:
    kinds: list[tuple[Kind, str, str]] = [(NrUe, "n2", "5gs"), (LteUe, "s1", "eps")]
    for kind, interface, system in kinds:
        _sctp(samples, kind, interface)
        _statistics(samples, kind, interface)
        _tcp(samples, kind, system)
        _tls(samples, kind, system)
        _endings(samples, kind, interface)
