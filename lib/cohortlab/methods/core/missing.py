"""A result that the data cannot give. It is to a whole table what NaN is to a number."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Mapping
from typing import Any, ParamSpec

import pandas as pd

P = ParamSpec("P")
#: Set on both sides of what a `Missing` needs when it is put into a sentence.
MARK = "\x1f"


class Missing:
    """Stands for a result, and says what it `needs`, as in ``Missing("36 years of rates")``.

    Whatever is computed from it is the same `Missing`, and a loop over it is empty. A lesson
    therefore runs to its end, with one line in place of each exhibit that cannot be made.
    """

    __pandas_priority__ = 10_000

    def __init__(self, needs: str) -> None:
        self.needs = needs

    def __repr__(self) -> str:
        return f"Left out: this needs {self.needs}."

    def __format__(self, _spec: str) -> str:
        return f"{MARK}{self.needs}{MARK}"

    def __len__(self) -> int:
        return 0

    def __iter__(self) -> Iterator[Any]:
        return iter(())

    def __getattr__(self, name: str) -> Missing:
        if name.startswith("_"):
            raise AttributeError(name)
        return self

    def __setitem__(self, _key: object, _value: object) -> None:
        return None

    def _same(self, *_: object, **__: object) -> Any:
        return self

    __call__ = __getitem__ = __array_ufunc__ = __array_function__ = _same
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = __pow__ = __rpow__ = _same
    __truediv__ = __rtruediv__ = __floordiv__ = __mod__ = __matmul__ = __rmatmul__ = _same
    __and__ = __rand__ = __or__ = __ror__ = __invert__ = __neg__ = __abs__ = __round__ = _same
    __lt__ = __le__ = __gt__ = __ge__ = _same


def first_missing(*values: object) -> Missing | None:
    """The first `Missing` among `values`, or among the items of any that is a list or mapping."""
    for value in values:
        items = value.values() if isinstance(value, Mapping) else value
        for item in items if isinstance(value, Mapping | list | tuple) else [value]:  # type: ignore[attr-defined]
            if isinstance(item, Missing):
                return item
    return None


def carries_missing(function: Callable[P, Any]) -> Callable[P, Any]:
    """Make a function hand back any `Missing` that it is given, in place of its result."""

    @functools.wraps(function)
    def carrying(*args: P.args, **kwargs: P.kwargs) -> Any:
        lacking = first_missing(*args, *kwargs.values())
        return function(*args, **kwargs) if lacking is None else lacking

    return carrying


def present(parts: Any) -> Any:
    """A mapping without its `Missing` values, or the first of them if it has no other."""
    if not isinstance(parts, Mapping) or not parts:
        return parts
    kept = {name: part for name, part in parts.items() if not isinstance(part, Missing)}
    return kept or first_missing(parts)


def side_by_side(columns: Mapping[Any, Any]) -> Any:
    """A table with a column for each Series, leaving out any that is `Missing`."""
    kept = present(columns)
    return kept if isinstance(kept, Missing) else pd.DataFrame(kept)
