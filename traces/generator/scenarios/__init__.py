"""The scenarios, by specification and by subject."""

from ..trace import Samples
from . import (
    ciphered,
    deviations_5gs,
    deviations_eps,
    emergency_5gs,
    emergency_eps,
    everyday_5gs,
    everyday_eps,
    everyday_ims,
    framings,
    identities,
    transports,
)

KEY_FILES = ciphered.KEY_FILES


def all_samples() -> Samples:
    samples = Samples()
    for module in (
        emergency_5gs,
        emergency_eps,
        deviations_5gs,
        deviations_eps,
        everyday_5gs,
        everyday_eps,
        everyday_ims,
        framings,
        transports,
        identities,
        ciphered,
    ):
        module.add_to(samples)
    return samples
