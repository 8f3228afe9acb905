"""One capture file, and the rows of expected.jsonl that judge it."""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from . import lte_rrc, ngap, nr_rrc, s1ap
from .capture_points import Point
from .events import DOWN, Event, Ran, Rat, Rrc

START = 1767225600  # 2026-01-01.
Frame = tuple[float, bytes]
Run = dict[str, object]
_VERDICTS = ["NONE", "PASS", "INCONC", "FAIL"]


def passes(test: str, **facts: object) -> Run:
    return {"test": test, "verdict": "PASS", **facts}


def fails(test: str, step: str = "", **facts: object) -> Run:
    return {"test": test, "verdict": "FAIL", **({"step": step} if step else {}), **facts}


def unsettled(test: str, step: str = "", **facts: object) -> Run:
    return fails(test, step, **facts) | {"verdict": "INCONC"}


@dataclass
class Trace:
    name: str
    point: Point
    events: list[Event] = field(default_factory=list)
    rows: list[dict[str, object]] = field(default_factory=list)
    final_checks: list[Callable[[], None]] = field(default_factory=list)
    rework: Callable[[list[Frame]], list[Frame]] = list
    folder: str = ""
    suffix: str = ".pcap"

    def idle(self, seconds: float) -> None:
        """Lets the capture run on, to the paging of another UE."""
        last = max(self.events, key=lambda event: event.time)
        rat, time = self.events[0].rat, last.time + seconds
        rrc, ran = (nr_rrc, ngap) if rat == Rat.NR else (lte_rrc, s1ap)
        self.events += [
            Ran(time, DOWN, rat, ran.paging(), 1),
            Rrc(time, DOWN, rat, rrc.paging().data, 0, None, b"", "pcch"),
        ]

    def expect(
        self, why: str, *runs: Run, args: str = "", named: bool = True, tests: Sequence[str] = (), **options: object
    ) -> None:
        """Adds a row. Unless `named` is false, it names the tests of its runs with --test."""
        tests = tests or list(dict.fromkeys(str(run["test"]) for run in runs if named))
        self.rows.append(
            {
                "name": self.name + (f"#{len(self.rows) + 1}" if self.rows else ""),
                "files": [self.name + self.suffix],
                "args": [word for test in tests for word in ("--test", test)] + args.split(),
                "verdict": max((str(run["verdict"]) for run in runs), key=_VERDICTS.index, default="NONE"),
                "runs": list(runs),
                "why": why,
                **options,
            }
        )

    def pcap(self) -> bytes:
        for check in self.final_checks:
            check()
        frames = [
            (event.time + index * 1e-5, frame)
            for event in sorted(self.events, key=lambda event: event.time)
            for index, frame in enumerate(self.point.frames(event))
        ]
        records = (
            struct.pack("<4I", *divmod(START * 10**6 + round(time * 1e6), 10**6), len(frame), len(frame)) + frame
            for time, frame in self.rework(frames)
        )
        return struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, self.point.link) + b"".join(records)


class Samples(list[Trace]):
    def new(self, name: str, point: Point) -> Trace:
        assert all(trace.name != name for trace in self), name
        self.append(Trace(name, point))
        return self[-1]
