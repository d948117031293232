"""Marriage and fertility in Japan and Singapore: the library behind the notebooks."""

import sys
from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import aliases

if TYPE_CHECKING:
    from .datasets.births import birth_rates as birth_rates
    from .datasets.histories import event_histories as event_histories
    from .errors import InputError as InputError
    from .methods.core.multistate import multistate_table as multistate_table
    from .methods.durations.convolution import convolve as convolve
    from .methods.durations.convolution import infer_earlier_event as infer_earlier_event
    from .methods.durations.waits import Wait as Wait
    from .methods.forecast.completion import complete_cohorts as complete_cohorts
    from .methods.forecast.completion import forecast_childlessness as forecast_childlessness
    from .methods.parity.fertility_table import fertility_table_indices as fertility_table_indices
    from .methods.period.frozen import decompose_tfr as decompose_tfr
    from .methods.period.indices import fertility_indices as fertility_indices
    from .methods.period.tempo import tempo_adjusted_tfr as tempo_adjusted_tfr
    from .methods.schedules.competing import fit_competing_glg as fit_competing_glg
    from .methods.schedules.glg import GLG as GLG
    from .methods.schedules.glg_batch import fit_glg_many as fit_glg_many
    from .methods.schedules.glg_fit import fit_glg as fit_glg
    from .methods.spatial.spatial_error import fit_spatial_error as fit_spatial_error
    from .methods.statuses.model import project_marital_status as project_marital_status
    from .readers.rates import read_rates as read_rates

# Imported on first use, so that a command with nothing to do need not load pandas.
_MODULES = {
    "GLG": "methods.schedules.glg",
    "InputError": "errors",
    "Wait": "methods.durations.waits",
    "birth_rates": "datasets.births",
    "complete_cohorts": "methods.forecast.completion",
    "convolve": "methods.durations.convolution",
    "decompose_tfr": "methods.period.frozen",
    "event_histories": "datasets.histories",
    "fertility_indices": "methods.period.indices",
    "fertility_table_indices": "methods.parity.fertility_table",
    "fit_competing_glg": "methods.schedules.competing",
    "fit_glg": "methods.schedules.glg_fit",
    "fit_glg_many": "methods.schedules.glg_batch",
    "fit_spatial_error": "methods.spatial.spatial_error",
    "forecast_childlessness": "methods.forecast.completion",
    "infer_earlier_event": "methods.durations.convolution",
    "multistate_table": "methods.core.multistate",
    "project_marital_status": "methods.statuses.model",
    "read_rates": "readers.rates",
    "tempo_adjusted_tfr": "methods.period.tempo",
}
__all__ = list(_MODULES)

sys.meta_path.append(aliases.Finder())


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
