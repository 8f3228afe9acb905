"""Which end of a SIP message is the UE, and which UE and session an address belongs to."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from ipaddress import ip_address

from .. import internet
from ..capture_points import Core, Radio, Together, UserPlane
from ..encoding import lv, number
from ..events import DOWN, UP, CorePacket, Message, Rat
from ..ims import Ims
from ..lte_ue import LteUe
from ..nr_ue import NrUe
from ..trace import Samples, Trace, fails, passes
from .emergency_5gs import CALL, EMERGENCY_SESSION, emergency_call
from .everyday_ims import IMS_CALL, IMS_REGISTRATION, IMS_RELEASE
from .scopes import KINDS, AnyUe, join, open_session

FOLDER = "sip-roles"
ALICE, BOB, SERVER, NAT = "198.51.100.1", "198.51.100.2", "203.0.113.5", "192.0.2.9"
Wrapper = Callable[[str, str, bytes], list[bytes]]


def _packet(source: str, destination: str, data: bytes, port: int = 5060) -> bytes:
    return bytes(internet.udp_packet(ip_address(source).packed, ip_address(destination).packed, (port, port), data))


@dataclass
class Wire:
    """SIP between hosts, with no 3GPP around it. A path lists the hosts that a request passes."""

    trace: Trace
    wrap: Wrapper = lambda source, destination, data: [_packet(source, destination, data)]
    time: float = 0.0

    def _send(self, source: str, destination: str, start: str, vias: Sequence[str], call: str, step: str) -> None:
        method, in_dialog = step.split()[1], step.split()[1] in ("ACK", "BYE")
        lines = [start, *(f"Via: SIP/2.0/UDP {host};branch=z9hG4bK{call}{method}{host}" for host in vias[::-1])]
        lines += [
            f"From: <sip:{call}@ims.example>;tag=a",
            "To: <sip:friend@ims.example>" + ";tag=b" * (in_dialog or start.startswith("SIP")),
            f"Call-ID: {call}",
            f"CSeq: {step}",
            f"Contact: <sip:{source}>",
            "Content-Length: 0",
        ]
        self.time += 0.01
        for packet in self.wrap(source, destination, "\r\n".join([*lines, "", ""]).encode()):
            self.trace.events.append(CorePacket(self.time, UP, Rat.NR, packet))

    def request(self, call: str, step: str, *path: str) -> None:
        for hop in range(1, len(path)):
            start = f"{step.split()[1]} sip:{path[hop]} SIP/2.0"
            self._send(path[hop - 1], path[hop], start, path[:hop], call, step)

    def exchange(self, call: str, step: str, *path: str, status: str = "200 OK") -> None:
        self.request(call, step, *path)
        for hop in range(len(path) - 1, 0, -1):
            self._send(path[hop], path[hop - 1], "SIP/2.0 " + status, path[:hop], call, step)

    def call(self, call: str, *path: str) -> None:
        self.exchange(call, "1 INVITE", *path)
        self.request(call, "1 ACK", *path)


def _through_nat(source: str, destination: str, data: bytes) -> list[bytes]:
    if source == ALICE:
        return [_packet(ALICE, destination, data), _packet(NAT, destination, data)]
    return [_packet(source, NAT, data), _packet(source, ALICE, data)]


def _on_the_cores_host(source: str, destination: str, data: bytes) -> list[bytes]:
    """Bare, and in a tunnel that was set up before the capture."""
    packet, ends = _packet(source, destination, data), [SERVER, "192.0.2.11"]
    if source == SERVER:
        return [packet, _packet(ends[0], ends[1], internet.gtp(1, packet), internet.GTP_PORT)]
    return [_packet(ends[1], ends[0], internet.gtp(2, packet), internet.GTP_PORT), packet]


def _roles(samples: Samples) -> None:
    for name, wrap in (("server-probes-first", Wire.wrap), ("server-probes-first-in-tunnels", _on_the_cores_host)):
        wire = Wire(samples.new(name, UserPlane()), wrap)
        wire.exchange("probe1", "1 OPTIONS", SERVER, ALICE)
        wire.exchange("alice", "1 INVITE", ALICE, SERVER, status="503 Service Unavailable")
        wire.trace.expect("the caller is the UE, so the refusal is the network's", fails(IMS_CALL, side="network"))

    wire = Wire(samples.new("pbx-calls-a-phone", UserPlane()))
    wire.exchange("probe1", "1 OPTIONS", SERVER, ALICE)
    wire.exchange("probe2", "1 OPTIONS", SERVER, BOB)
    wire.exchange("pbx", "1 INVITE", SERVER, BOB, status="486 Busy Here")
    wire.trace.expect("a server that writes requests itself is no UE", fails(IMS_CALL, side="ue"))

    wire = Wire(samples.new("pbx-speaks-before-its-phones", UserPlane()))
    wire.call("pbx", SERVER, BOB)
    wire.exchange("alice", "1 REGISTER", ALICE, SERVER)
    wire.exchange("bob", "1 REGISTER", BOB, SERVER, status="403 Forbidden")
    wire.trace.expect("a registrar is no UE", passes(IMS_REGISTRATION), fails(IMS_REGISTRATION, side="network"))

    for name, registered in (("phone-to-phone", True), ("phone-to-phone-unregistered", False)):
        wire = Wire(samples.new(name, UserPlane()))
        for user, host in (("alice", ALICE), ("bob", BOB)) * registered:
            wire.exchange(user, "1 REGISTER", host, SERVER)
        wire.exchange("call", "1 INVITE", ALICE, SERVER, BOB)
        wire.request("call", "1 ACK", ALICE, BOB)
        wire.time += 40
        wire.exchange("call", "2 BYE", ALICE, BOB)
        wire.trace.expect("ACK and BYE count for both legs", *map(passes, (IMS_CALL, IMS_RELEASE) * 2))

    wire = Wire(samples.new("both-sides-of-a-nat", UserPlane()), _through_nat)
    wire.exchange("alice", "1 REGISTER", ALICE, SERVER)
    wire.call("in", SERVER, ALICE)
    wire.call("out", ALICE, SERVER)
    wire.trace.expect("each message counts once", *map(passes, (IMS_REGISTRATION, IMS_CALL, IMS_CALL)))


def _own_address(ue: AnyUe, session: int) -> bytes:
    return bytes(ue.address(session)[:8] + ue.random("interface")[:8])


def _advertise(ue: AnyUe, session: int) -> None:
    """RFC 4861 4.2 and 4.6.2."""
    link_local, address = bytes.fromhex("fe80") + bytes(6), ue.address(session)
    prefix = bytes([3, 4, 64, 0x40]) + b"\xff" * 8 + bytes(4) + address[:8] + bytes(8)
    ends, message = (link_local + number(1, 8), link_local + address[8:]), bytes([64]) + bytes(11) + prefix
    checksum = internet.checksum(b"".join(ends) + number(len(message) + 4, 4) + number(58, 4) + b"\x86\0\0\0" + message)
    ue.carry(session, DOWN, Message("RA", internet.ip(*ends, 58, b"\x86\0" + checksum + message)))


def _client(ue: AnyUe, session: int) -> Ims:
    ims = Ims(ue, session)
    ims.addresses = _own_address(ue, session), ims.addresses[1]
    ims.host = f"[{ip_address(ims.addresses[0])}]"
    return ims


def _prefixes(samples: Samples) -> None:
    for kind in KINDS:
        trace = samples.new(f"{kind.rat.value}-ipv6-prefixes", Together(Core(user_plane=False), UserPlane()))
        ues, runs = [kind(trace, index, time=index) for index in (1, 2)], []
        for ue in ues:
            join(ue)
            ue.ipv6 = True
            if isinstance(ue, LteUe):
                ue.edit("DEFAULT BEARER REQUEST", lv(b"\x01" + ue.address(6)), lv(b"\x02" + ue.address(6)[8:]))
            open_session(ue)
            _advertise(ue, 6)
            ue.wait(3)
            _client(ue, 6).register()
            runs.append(passes(IMS_REGISTRATION, imsi=ue.imsi))
        trace.expect("each UE chooses its own interface identifier within its prefix", *runs)

    for name, point in (("log", Radio()), ("n2", Core())):
        nr = NrUe(samples.new(f"emergency-call-from-another-session-{name}", point), ipv6=True)
        nr.register()
        nr.establish_session(1, "ims")
        _advertise(nr, 1)
        nr.release()
        assigned = nr.address(EMERGENCY_SESSION)
        setattr(nr, "address", lambda session, address=nr.address(1): address)
        nr.edit("PDU SESSION ESTABLISHMENT ACCEPT", nr.address(1)[8:], assigned[8:])
        emergency_call(nr)
        nr.trace.idle(40)
        nr.trace.expect("its SIP is on the ordinary IMS session", fails(CALL, side="ue", reason="REGISTER"))


def add_to(samples: Samples) -> None:
    _roles(samples)
    _prefixes(samples)
