"""The scenarios, by specification and by subject."""

from ..trace import Samples
from . import emergency_5gs, emergency_eps

KEY_FILES: dict[str, str] = {}


def all_samples() -> Samples:
    samples = Samples()
    for module in (emergency_5gs, emergency_eps):
        module.add_to(samples)
    return samples
