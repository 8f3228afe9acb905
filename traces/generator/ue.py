"""A UE with its network: what NR and LTE share. Its methods play both sides, and record what each sends."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from hashlib import sha256
from types import ModuleType
from typing import Any

from .encoding import number
from .events import DOWN, UP, Bearer, Event, Message, Nas, Ran, Rat, Rrc, UserPacket
from .security import MILENAGE_USIM, Protection, Suite, Usim, Vector, derive
from .trace import Trace

Action = Callable[[], object]
INTEGRITY, CIPHERED, NEW_CONTEXT, CIPHERED_NEW_CONTEXT = 1, 2, 3, 4  # Security header types.


@dataclass(eq=False)
class Ue:
    trace: Trace
    index: int = 1
    time: float = 0.0
    imsi: str = ""
    usim: Usim = MILENAGE_USIM
    nas_suite: Suite = Suite()
    radio_suite: Suite = Suite()
    bearer_options: dict[str, bool] | None = None
    reuses_identifiers: bool = False
    ipv6: bool = False

    # Set by the class of each technology.
    rat = Rat.NR
    rrc = ModuleType("")
    association_type = Any
    nas_bearer = algorithm_key_function = handover_key_function = 0

    def __post_init__(self) -> None:
        self.imsi = self.imsi or f"00101{self.index:010d}"
        self.imei = f"00440000{self.index:06d}0"
        self.cell = self.station = 1
        self.tmsi: int | None = None
        self.ksi, self.pti = 7, 0
        self.root_key = self.radio_key = bytes(32)
        self.nas_protection: Protection | None = None
        self.nas_counts = [0, 0]
        self.srbs: list[Bearer] = []
        self.drbs: list[Bearer] = []
        self._key_count = 0  # The uplink NAS COUNT that goes into the radio key.
        self.rnti = self._connections = self._challenges = self._transaction = self._tmsis = 0
        self._radio_secured = self._radio_ciphered = False
        self._captured, self._stopped = True, False
        self._hooks: dict[str, Action] = {}
        self._edits: dict[str, tuple[bytes, bytes]] = {}
        self._lost = self.wrong_mac_in = ""
        self.trace.final_checks.append(self._check_twists_were_used)

    # Twists: a scenario sets them up, and then plays the ordinary procedure.

    def before(self, name: str, action: Action) -> None:
        self._hooks[name] = action

    def stop_at(self, name: str, instead: Action = lambda: None) -> None:
        """The next message of this name, and all after it, are not sent."""

        def stop() -> None:
            instead()
            self._stopped = True

        self.before(name, stop)

    def carry_on(self) -> None:
        self._stopped = False

    def edit(self, name: str, old: bytes, new: bytes) -> None:
        self._edits[name] = old, new

    def lose(self, name: str) -> None:
        """The next message of this name is sent, but its first packet is missing from the capture."""
        self._lost = name

    @contextmanager
    def uncaptured(self) -> Iterator[None]:
        self._captured = False
        yield
        self._captured = True

    def twisted(self, message: Message) -> Message:
        self._hooks.pop(message.name, lambda: None)()
        if message.name not in self._edits:
            return message
        old, new = self._edits.pop(message.name)
        assert old in message.data, f"{self.trace.name}: {message.name} lacks {old!r}"
        return message._replace(data=message.data.replace(old, new))

    def _check_twists_were_used(self) -> None:
        assert not (self._hooks or self._edits or self._lost), f"{self.trace.name}: a twist names no message"

    def wait(self, seconds: float) -> None:
        self.time += 0 if self._stopped else seconds

    def record(
        self, kind: type[Event], downlink: bool, message: Message, *details: object, rat: Rat | None = None
    ) -> None:
        self.wait(0.001 if kind in (Nas, Ran) else 0.01)
        if message.name and message.name == self._lost and kind is not Nas:
            self._lost = ""
        elif self._captured and not self._stopped:
            self.trace.events.append(kind(self.time, downlink, rat or self.rat, message.data, *details))

    # Identities and keys.

    def random(self, purpose: str) -> bytes:
        return sha256(f"{self.index} {purpose}".encode()).digest()

    def new_tmsi(self) -> int:
        self._tmsis += 1
        self.tmsi = 0xC0000000 | self.index << 8 | self._tmsis
        return self.tmsi

    def new_pti(self) -> int:
        self.pti += 1
        return self.pti

    def new_vector(self) -> Vector:
        self._challenges += 1
        return self.usim.challenge(self.random(f"RAND {self._challenges}")[:16], number(self._challenges << 5, 6))

    def address(self, session: int) -> bytes:
        host = bytes([self.index * 16 + session])
        return bytes.fromhex("20010db8 0001 00") + host + bytes(7) + host if self.ipv6 else bytes([198, 51, 100]) + host

    def _new_identifier(self) -> int:
        self._connections += 1
        return 0x101 if self.reuses_identifiers else self.index << 8 | self._connections

    # NAS.

    def start_nas_security(self, root_key: bytes) -> None:
        self.root_key, self.nas_counts = root_key, [0, 0]
        self.nas_protection = Protection(self.nas_suite, root_key, self.algorithm_key_function, 1)

    def protect(self, message: Message, downlink: bool, header_type: int = CIPHERED) -> Message:
        message = self.twisted(message)
        data = message.data
        if self.nas_protection and header_type:
            count = self.nas_counts[downlink]
            self.nas_counts[downlink] += 1
            if header_type in (CIPHERED, CIPHERED_NEW_CONTEXT):
                data = self.nas_protection.cipher(count, self.nas_bearer, downlink, data)
            data = bytes([count & 0xFF]) + data
            head = bytes([0x7E, header_type] if self.rat == Rat.NR else [header_type << 4 | 7])
            mac = self.nas_protection.mac(count, self.nas_bearer, downlink, data)
            if message.name == self.wrong_mac_in:
                mac, self.wrong_mac_in = mac[::-1], ""
            data = head + mac + data
        protected = Message(message.name, data)
        self.record(Nas, downlink, protected, message.data)
        return protected

    def send(self, message: Message, header_type: int = CIPHERED) -> None:
        name, data, _ = self.protect(message, UP, header_type)
        self.signal(self.rrc.uplink_transfer(data), name)
        self.relay(UP, self.association.uplink(data), name)

    def receive(self, message: Message, header_type: int = CIPHERED) -> None:
        name, data, _ = self.protect(message, DOWN, header_type)
        self.relay(DOWN, self.association.downlink(data), name)
        self.signal(self.rrc.downlink_transfer(data), name)

    def relay(self, downlink: bool, pdu: bytes, name: str = "", station: int = 0) -> None:
        self.record(Ran, downlink, Message(name, pdu), station or self.station)

    # RRC and PDCP.

    def _pdcp(self, bearer: Bearer, downlink: bool, data: bytes) -> bytes:
        """TS 38.323 and TS 36.323, 6.2."""
        count, is_nr = bearer.counts[downlink], self.rat == Rat.NR
        bearer.counts[downlink] += 1
        if not bearer.session:
            head = number(count & 0xFFF, 2) if is_nr else number(count & 0x1F, 1)
        else:
            head = number(1 << 23 | count, 3) if bearer.long_numbers else number(1 << 15 | count & 0xFFF, 2)
            if bearer.sdap:
                head += bytes([bearer.flow | (not downlink) << 7])
        keys = Protection(self.radio_suite, self.radio_key, self.algorithm_key_function, 5 if bearer.session else 3)
        if bearer.integrity or not bearer.session:
            data += keys.mac(count, bearer.identity - 1, downlink, head + data) if self._radio_secured else bytes(4)
        return head + (keys.cipher(count, bearer.identity - 1, downlink, data) if self._radio_ciphered else data)

    def signal(self, message: Message, nas_name: str = "") -> None:
        message = self.twisted(message)
        downlink, bearer = not message.channel.startswith("ul"), None
        if message.channel.endswith("dcch"):
            bearer = self.srbs[-1 if message.name.endswith("InformationTransfer") else 0]
        pdcp = self._pdcp(bearer, downlink, message.data) if bearer else message.data
        self.record(
            Rrc, downlink, message._replace(name=nas_name or message.name), self.rnti, bearer, pdcp, message.channel
        )

    def carry(self, session: int, downlink: bool, packet: Message) -> None:
        bearer = next(drb for drb in self.drbs if drb.session == session)
        self.record(
            UserPacket,
            downlink,
            packet,
            self.rnti,
            bearer,
            self._pdcp(bearer, downlink, packet.data),
            self.station,
            self.association.teid(session, downlink),
        )

    def request_connection(self, cause: str) -> None:
        identifier = self._new_identifier()
        self.rnti = 0x4000 + identifier
        self.association = self.association_type(self.station, self.cell, identifier, 0x1000 + identifier)
        self.srbs, self.drbs = [Bearer(1)], [replace(drb, counts=[0, 0]) for drb in self.drbs]
        self._radio_secured = self._radio_ciphered = False
        self.signal(self.rrc.request(cause, self.tmsi, 0x12340000 + (self.index << 8) + self._connections))

    def connect(self, cause: str, message: Message, header_type: int = INTEGRITY) -> None:
        self.request_connection(cause)
        self.signal(self.rrc.setup())
        self._key_count = self.nas_counts[UP]
        name, data, _ = self.protect(message, UP, header_type)
        self.signal(self.rrc.setup_complete(data), name)
        self.relay(UP, self.association.initial(data, cause, self.tmsi), name)

    def secure_radio(self) -> None:
        count = number(self._key_count, 4)
        self.radio_key = (
            derive(self.root_key, 0x6E, count, b"\x01") if self.rat == Rat.NR else derive(self.root_key, 0x11, count)
        )
        self._radio_secured = True
        self.signal(self.rrc.security_mode_command(self.radio_suite))
        self.signal(self.rrc.security_mode_complete())
        self._radio_ciphered = True

    def new_drb(self, session: int, flow: int, acknowledged: bool = True) -> Bearer:
        identity = min(set(range(1, 9)) - {drb.identity for drb in self.drbs})
        self.drbs.append(Bearer(identity, session, flow, acknowledged, **self.bearer_options or {}))
        return self.drbs[-1]

    def _reconfigure(
        self,
        exchange: tuple[bytes, bytes],
        nas: Sequence[Message],
        add: Sequence[Bearer] = (),
        release: Sequence[Bearer] = (),
        first: Action = lambda: None,
    ) -> None:
        name = nas[0].name if nas else ""
        self.relay(DOWN, exchange[0], name)
        first()
        self._transaction = (self._transaction + 1) % 4
        self.signal(self.rrc.reconfiguration(self._transaction, add, release, [message.data for message in nas]), name)
        self.signal(self.rrc.reconfiguration_complete(self._transaction))
        self.relay(UP, exchange[1])

    def set_up_context(self, *messages: Message, after_security: Action = lambda: None) -> None:
        nas = [self.protect(message, DOWN) for message in messages]
        srb2 = Bearer(2)
        self._reconfigure(
            self.association.set_up_context(self.drbs, [message.data for message in nas]),
            nas,
            add=[srb2, *self.drbs],
            first=lambda: (self.secure_radio(), after_security()),
        )
        self.srbs.append(srb2)

    def add_bearers(self, bearers: Sequence[Bearer], *messages: Message) -> None:
        nas = [self.protect(message, DOWN) for message in messages]
        self._reconfigure(self.association.add(bearers, [message.data for message in nas]), nas, add=bearers)

    def remove_bearers(self, bearers: Sequence[Bearer], message: Message) -> None:
        nas = self.protect(message, DOWN)
        self._reconfigure(self.association.remove(bearers, [nas.data]), [nas], release=bearers)
        self.drbs = [drb for drb in self.drbs if drb not in bearers]

    def bearers_of(self, session: int) -> list[Bearer]:
        return [drb for drb in self.drbs if drb.session == session]

    def release(self, redirect: Rat | None = None) -> None:
        message = self.twisted(self.rrc.release(redirect))
        command, complete = self.association.release(redirect is not None)
        self.relay(DOWN, command)
        self.signal(message)
        self.relay(UP, complete)
        self.wait(1)

    # Mobility.

    def _move(self, cell: int, rnti: int) -> None:
        """Takes the next key of the same chain (TS 33.501 A.11, TS 33.401 A.5). Only AM DRBs keep their COUNT."""
        self.cell, self.rnti = cell, rnti
        self.radio_key = derive(
            self.radio_key,
            self.handover_key_function,
            number(cell, 2),
            number(self.rrc.ARFCN, 3 if self.rat == Rat.NR else 2),
        )
        self.srbs = [Bearer(srb.identity) for srb in self.srbs]
        self.drbs = [replace(drb, counts=drb.counts if drb.acknowledged else [0, 0]) for drb in self.drbs]

    def hand_over(self, through_core: bool = False) -> None:
        """To the next cell and station: with a path switch, or by N2 or S1 handover."""
        identifier, source = self._new_identifier(), self.association
        target = replace(
            source,
            station=self.station + 1,
            cell=self.cell + 1,
            ran_id=identifier,
            core_id=0x1000 + identifier if through_core else source.core_id,
        )
        command = self.rrc.reconfiguration(0, [*self.srbs, *self.drbs], target=(target.cell, 0x4000 + identifier))
        if through_core:
            required, request, acknowledge, go, notify = source.handover(target, self.drbs, command.data)
            self.relay(UP, required)
            self.relay(DOWN, request, station=target.station)
            self.relay(UP, acknowledge, station=target.station)
            self.relay(DOWN, go)
        self.signal(command)
        self._move(target.cell, 0x4000 + identifier)
        self.association, self.station = target, target.station
        self.signal(self.rrc.reconfiguration_complete(0))
        if through_core:
            self.relay(UP, notify)
            for downlink, pdu in zip((DOWN, UP), source.release(redirected=False)):
                self.relay(downlink, pdu, station=source.station)
        else:
            for downlink, pdu in zip((UP, DOWN), target.path_switch(self.drbs)):
                self.relay(downlink, pdu)

    def reestablish(self, cause: int = 2) -> None:
        request = self.rrc.reestablishment_request(self.rnti, self.cell, cause)
        self._move(self.cell, 0x4000 + self._new_identifier())
        self.signal(request)
        self._radio_ciphered = False  # TS 38.331 5.3.7.4.
        self.signal(self.rrc.reestablishment())
        self._radio_ciphered = True
        self.signal(self.rrc.reestablishment_complete())
        self.signal(self.rrc.reconfiguration(0, [*self.srbs[1:], *self.drbs]))
        self.signal(self.rrc.reconfiguration_complete(0))
