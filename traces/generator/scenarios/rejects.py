"""Rejects in place of a message, in 5GS and EPS alike."""

from collections.abc import Callable
from typing import NamedTuple, TypeVar

from ..events import Message
from ..trace import Run, Trace, fails
from ..ue import Ue

AnyUe = TypeVar("AnyUe", bound=Ue)


class Reject(NamedTuple):
    in_place_of: str
    from_ue: bool
    message: Message
    reason: str


def rejected_runs(
    trace: Trace, ue_type: type[AnyUe], procedure: Callable[[AnyUe], object], test: str, *rejects: Reject
) -> list[Run]:
    """One UE for each reject plays the procedure up to it."""
    runs = []
    for index, reject in enumerate(rejects, 1):
        ue = ue_type(trace, index, time=index)
        ue.stop_at(
            reject.in_place_of, lambda: (ue.send if reject.from_ue else ue.receive)(reject.message, header_type=0)
        )
        procedure(ue)
        runs.append(fails(test, imsi=ue.imsi, side="ue" if reject.from_ue else "network", reason=reject.reason))
    return runs
