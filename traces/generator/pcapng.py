"""Traces in pcapng, with the statistics in which a capture states what it dropped."""

import struct
from dataclasses import dataclass, field
from operator import itemgetter

from .trace import START, Trace


def _block(kind: int, body: bytes) -> bytes:
    body += bytes(-len(body) % 4)
    return struct.pack("<II", kind, 12 + len(body)) + body + struct.pack("<I", 12 + len(body))


def _stamped(microseconds: int) -> bytes:
    return struct.pack("<III", 0, *divmod(microseconds, 2**32))


@dataclass
class PcapngTrace(Trace):
    suffix: str = ".pcapng"
    statistics: list[tuple[float, int]] = field(default_factory=list)  # A time, and the drops up to then.

    def pcap(self) -> bytes:
        records, at = super().pcap(), 24
        blocks: list[tuple[int, bytes]] = []
        while at < len(records):
            seconds, fraction, size, _ = struct.unpack_from("<4I", records, at)
            time, frame = seconds * 10**6 + fraction, records[at + 16 : at + 16 + size]
            blocks.append((time, _block(6, _stamped(time) + struct.pack("<II", size, size) + frame)))
            at += 16 + size
        for moment, drops in self.statistics:
            time = START * 10**6 + round(moment * 1e6)
            blocks.append((time, _block(5, _stamped(time) + struct.pack("<HHQI", 5, 8, drops, 0))))
        section = _block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
        interface = _block(1, struct.pack("<HHI", self.point.link, 0, 0))
        return section + interface + b"".join(block for _, block in sorted(blocks, key=itemgetter(0)))
