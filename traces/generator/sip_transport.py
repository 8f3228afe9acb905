"""Takes SIP between a UE and its P-CSCF: UDP or TCP, perhaps in ESP, perhaps in pieces."""

from dataclasses import dataclass, field

from . import internet
from .encoding import pieces
from .newer_esp import newer_esp
from .security import Vector, esp

_SYN, _ACK, _PUSH = 0x02, 0x10, 0x08
Ports = tuple[int, int]


@dataclass
class SipTransport:
    tcp: bool = False
    esp: str = ""  # The encryption algorithm. Without one, SIP is shown as a log shows it after decryption.
    integrity: str = "hmac-sha-1-96"
    first_sequence: int = 1000
    port: int = 5060
    segment_size: int = 1400
    fragment_size: int = 4000
    reorders: bool = False
    acknowledges: bool = False
    _sequences: dict[tuple[bool, Ports], int] = field(default_factory=dict)
    _esp_sequences: dict[int, int] = field(default_factory=dict)
    _identification: int = 0

    def packets(
        self, addresses: tuple[bytes, bytes], ports: Ports, downlink: bool, message: bytes, vector: Vector | None
    ) -> list[tuple[bool, bytes]]:
        """Addresses and ports are the UE's, then the P-CSCF's. With a vector the security associations are in use."""
        result = []

        def send(down: bool, payload: bytes, flags: int = _ACK | _PUSH) -> None:
            order = -1 if down else 1
            (source, destination), ends = addresses[::order], (ports[down], ports[not down])
            protocol, segment = internet.UDP, internet.udp(source, destination, ends, payload)
            if self.tcp:
                sequence = self._sequences.get((down, ports), self.first_sequence + 5000 * down) % 2**32
                self._sequences[down, ports] = (sequence + len(payload) + bool(flags & _SYN)) % 2**32
                protocol, segment = internet.TCP, internet.tcp(
                    source, destination, ends, sequence, self._sequences.get((not down, ports), 0), flags, payload
                )
            if self.esp and vector:
                spi = ends[1]
                self._esp_sequences[spi] = self._esp_sequences.get(spi, 0) + 1
                packet = (vector, spi, self._esp_sequences[spi], protocol, segment)
                protocol, segment = internet.ESP, (
                    esp(self.esp, *packet)
                    if self.integrity == "hmac-sha-1-96"
                    else newer_esp(self.integrity, self.esp, down, *packet)
                )
            self._identification += 1
            result.extend(
                (down, packet)
                for packet in internet.fragments(
                    source, destination, protocol, segment, self._identification, self.fragment_size
                )
            )

        if self.tcp and (downlink, ports) not in self._sequences:
            send(downlink, b"", _SYN)
            send(not downlink, b"", _SYN | _ACK)
        start = len(result)
        for piece in pieces(message, self.segment_size) if self.tcp else [message]:
            send(downlink, piece)
        if self.acknowledges:
            send(not downlink, b"", _ACK)
        if self.reorders:
            result[start : start + 2] = result[start : start + 2][::-1]
        return result
