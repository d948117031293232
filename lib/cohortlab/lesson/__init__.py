"""What a notebook calls to show a result and file it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from cohortlab.methods.core.missing import side_by_side as side_by_side

    from .exercises import check as check
    from .explorer import explore as explore
    from .prose import agree as agree
    from .prose import quote as quote
    from .prose import say as say
    from .report import Report as Report

# Imported on first use: the runner needs this package's file formats, and not pandas.
_MODULES = {
    "Report": ".report",
    "agree": ".prose",
    "check": ".exercises",
    "explore": ".explorer",
    "quote": ".prose",
    "say": ".prose",
    "side_by_side": "cohortlab.methods.core.missing",
}
__all__ = list(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)
