"""What NGAP, S1AP, F1AP and RANAP share: a procedure with a list of elements, in aligned PER."""

from dataclasses import dataclass, field
from ipaddress import ip_address

from .encoding import number, with_length

REQUEST, SUCCESS, FAILURE = 0x00, 0x20, 0x40
CORE, USER_PLANE = ip_address("192.0.2.1"), ip_address("192.0.2.2")
Element = tuple[int, bytes]


def station_address(station: int) -> bytes:
    return bytes([192, 0, 2, 10 + station])


def element(identifier: int, value: bytes) -> bytes:
    return number(identifier, 2) + b"\0" + with_length(value)


def container(*elements: Element) -> bytes:
    """Elements with an empty value are left out."""
    encoded = [element(identifier, value) for identifier, value in elements if value]
    return b"\0" + number(len(encoded), 2) + b"".join(encoded)


def pdu(outcome: int, procedure: int, *elements: Element) -> bytes:
    return bytes([outcome, procedure, 0]) + with_length(container(*elements))


def list_of(items: list[bytes]) -> bytes:
    return bytes([len(items) - 1]) + b"".join(items) if items else b""


def octets(value: bytes) -> bytes:
    return with_length(value) if value else b""


@dataclass
class Association:
    """One UE's signalling connection between a base station and the core."""

    station: int
    cell: int
    ran_id: int
    core_id: int
    uplink_teids: dict[int, int] = field(default_factory=dict)

    def teid(self, resource: int, downlink: bool) -> int:
        if downlink:
            return self.ran_id << 8 | resource
        return self.uplink_teids.setdefault(resource, 1 << 24 | self.ran_id << 8 | resource)

    def tunnel(self, resource: int, downlink: bool) -> bytes:
        return (station_address(self.station) if downlink else USER_PLANE.packed) + number(
            self.teid(resource, downlink), 4
        )
