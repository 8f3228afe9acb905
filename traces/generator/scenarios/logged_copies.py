"""The forms in which modems and simulators log one message, and messages that only look like copies."""

from dataclasses import replace

from ..capture_points import Frames, Gsmtap, NasLog, Point, Radio, Scat
from ..events import UP, Event, Message, Nas
from ..nr_ue import NrUe
from ..trace import Samples
from .scopes import AES, KEYS, KINDS, AnyUe, come_back, join, open_session

FOLDER = "logged-copies"


def _phone(kind: type[AnyUe]) -> Point:
    return Scat() if kind is NrUe else Gsmtap(nas_copies=True)


def _header_size(kind: type[AnyUe]) -> int:
    return 7 if kind is NrUe else 6


def _padded(samples: Samples) -> None:
    for kind in KINDS:
        ue = kind(samples.new(f"{kind.rat.value}-padded-nas", _phone(kind)), nas_suite=AES)
        runs = [join(ue), open_session(ue)]
        for event in ue.trace.events:
            if isinstance(event, Nas) and not event.downlink:
                event.plain += bytes(_header_size(kind))
        ue.trace.expect("zeros follow each plain uplink message", *runs)


def _spaced(samples: Samples) -> None:
    for kind in KINDS:
        for name, shift in (("late", 8.0), ("early", -8.0)):
            ue = kind(samples.new(f"{kind.rat.value}-plain-copy-{name}", _phone(kind)), nas_suite=AES)
            runs = [join(ue)]
            ue.wait(20)
            first = len(ue.trace.events)
            runs.append(open_session(ue))
            moved: list[Event] = [
                replace(event, time=event.time + shift, downlink=UP if kind is NrUe else event.downlink)
                if isinstance(event, Nas)
                else event
                for event in ue.trace.events[first:]
            ]
            ue.trace.events[first:] = moved
            if isinstance(ue.trace.point, Gsmtap):
                ue.trace.point = _Unordered()
            ue.trace.idle(40)
            ue.trace.expect("the log of NAS is 8 s apart from that of RRC", *runs)


class _Unordered(Point):
    """GSMTAP in which plain NAS does not wait for the RRC message that brought it."""

    def frames(self, event: Event) -> Frames:
        return (Gsmtap(nas_copies=True, rrc=False) if isinstance(event, Nas) else Gsmtap()).frames(event)


def _deciphered_behind_header(samples: Samples) -> None:
    for kind, link in zip(KINDS, (151, 148)):
        ue = kind(samples.new(f"{kind.rat.value}-nas-logged-deciphered", NasLog(link)), nas_suite=AES)
        runs = [join(ue), open_session(ue)]
        size = _header_size(kind)
        for event in ue.trace.events:
            if isinstance(event, Nas) and event.data != event.plain:
                mac = event.data[size - 5 : size - 1] if event.downlink else bytes(4)
                event.data = event.data[: size - 5] + mac + event.data[size - 1 : size] + event.plain
        ue.trace.expect("srsUE logs plain text behind the header, and uplink without its MAC", *runs, args=KEYS)
        ue.trace.expect("the same without a key", *runs)


def _periodic_reports(samples: Samples) -> None:
    for kind, report in zip(KINDS, (bytes(5), b"\x08" + bytes(4))):
        ue = kind(samples.new(f"{kind.rat.value}-periodic-reports", Radio()))
        runs = [join(ue)]
        for pause in [0.47] * 8 + [0.11] * 4:
            ue.wait(pause)
            ue.signal(Message("MeasurementReport", report, "ul.dcch"))
        ue.signal(Message("MeasurementReport", report, "ul.dcch"))  # RLC sends the last one again.
        ue.release()
        ue.trace.expect("twelve equal reports, and one copy", *runs, come_back(ue))


def add_to(samples: Samples) -> None:
    _padded(samples)
    _spaced(samples)
    _deciphered_behind_header(samples)
    _periodic_reports(samples)
