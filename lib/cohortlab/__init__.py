"""Marriage and fertility in Japan and Singapore: the library behind the notebooks."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import aliases

if TYPE_CHECKING:
    from .errors import InputError
    from .methods.forecast.completion import complete_cohorts
    from .methods.period.indices import fertility_indices
    from .methods.schedules.glg import GLG
    from .methods.schedules.glg_batch import fit_glg_many
    from .methods.schedules.glg_fit import fit_glg
    from .methods.spatial.spatial_error import fit_spatial_error
    from .readers.rates import read_rates

__all__ = [
    "GLG",
    "InputError",
    "complete_cohorts",
    "fertility_indices",
    "fit_glg",
    "fit_glg_many",
    "fit_spatial_error",
    "read_rates",
]

# Imported on first use, so that a command with nothing to do need not load pandas.
_MODULES = {
    "GLG": "methods.schedules.glg",
    "InputError": "errors",
    "complete_cohorts": "methods.forecast.completion",
    "fertility_indices": "methods.period.indices",
    "fit_glg": "methods.schedules.glg_fit",
    "fit_glg_many": "methods.schedules.glg_batch",
    "fit_spatial_error": "methods.spatial.spatial_error",
    "read_rates": "readers.rates",
}

sys.meta_path.append(aliases.Finder())


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
