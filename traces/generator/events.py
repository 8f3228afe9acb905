"""What happens in a scenario. A capture point turns the events that it can see into packets."""

from dataclasses import dataclass, field
from enum import Enum
from typing import NamedTuple

UP, DOWN = False, True  # The DIRECTION bit of TS 33.401.


class Rat(Enum):
    NR = "nr"
    LTE = "lte"
    UTRA = "utra"
    GERAN = "geran"


class Message(NamedTuple):
    """An encoded message. Scenarios refer to it by its name."""

    name: str
    data: bytes
    channel: str = ""


@dataclass(eq=False)
class Bearer:
    """A radio bearer. A signalling bearer has no session."""

    identity: int
    session: int = 0
    flow: int = 0  # The QFI, or the EPS bearer identity.
    acknowledged: bool = True
    long_numbers: bool = False  # 18 bits in PDCP and in RLC AM.
    sdap: bool = False
    integrity: bool = False
    counts: list[int] = field(default_factory=lambda: [0, 0])

    def channel(self, rat: Rat) -> int:
        return self.identity + (0 if not self.session else 3 if rat == Rat.NR else 2)


@dataclass
class Event:
    time: float
    downlink: bool
    rat: Rat
    data: bytes


@dataclass
class Air(Event):
    """What goes over the radio: `data` above PDCP, and `pdcp` below it."""

    rnti: int
    bearer: Bearer | None
    pdcp: bytes


@dataclass
class Rrc(Air):
    channel: str


@dataclass
class UserPacket(Air):
    station: int
    teid: int


@dataclass
class Ran(Event):
    """NGAP or S1AP."""

    station: int


@dataclass
class Nas(Event):
    plain: bytes


@dataclass
class CircuitSwitched(Event):
    """MM, CC or GMM."""


@dataclass
class CorePacket(Event):
    """IP between two nodes of the core."""
