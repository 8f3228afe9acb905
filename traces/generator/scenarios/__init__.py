"""The scenarios, by specification and by subject."""

import importlib
import pkgutil

from ..trace import Samples
from . import ciphered

KEY_FILES = ciphered.KEY_FILES
ON_TOP = ("registration", "many-ues-n2", "emergency-call", "emergency-call-wrong-cause")


def all_samples() -> Samples:
    samples = Samples()
    for name in sorted(found.name for found in pkgutil.iter_modules(__path__)):
        module, first = importlib.import_module(f"{__name__}.{name}"), len(samples)
        if hasattr(module, "add_to"):
            module.add_to(samples)
        for trace in samples[first:]:
            trace.folder = "" if trace.name in ON_TOP else module.FOLDER
    return samples
