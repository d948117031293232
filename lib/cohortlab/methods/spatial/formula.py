"""Weighted least squares from a formula that may come from outside, and so is checked first.

statsmodels evaluates the terms of a formula as Python. Only a formula rebuilt from known columns,
numbers, arithmetic and the transforms below ever reaches it.
"""

import re
import unicodedata
from collections.abc import Iterable
from types import SimpleNamespace

import numpy as np
import pandas as pd
from numpy import exp, log, sqrt  # noqa: F401  (statsmodels finds transforms in its caller)
from statsmodels.base.model import Model
from statsmodels.regression.linear_model import WLS

from cohortlab.errors import InputError

from .neighbours import listed

TRANSFORMS = ("log", "exp", "sqrt", "center", "C", "I")
_TOKEN = re.compile(
    r"""\s*(?:
        (?P<transform>(?:np\.(?=log|exp|sqrt))?[^\W\d]\w*)\s*\(
      | (?P<column>[^\W\d]\w*)(?P<power>\s*\*\*\s*[0-9](?![0-9.]))?
      | (?P<other>[0-9]{1,12}(?:\.[0-9]{1,12})?(?![\w.])|\*(?!\s*\*)|\)(?!\s*\()|[-+~:/(])
    )""",
    re.VERBOSE,
)
_RAISED = re.compile(r"(\w+)([²³])")
_MOST_PRODUCTS = 10  # Each * can double the number of terms.


def check_formula(formula: str, columns: Iterable[object]) -> tuple[str, dict[str, bool]]:
    """The formula rebuilt from what is allowed, and for each column in it whether it is in C().

    A name that differs from one column in letter case alone is taken for that column. A power is
    arithmetic: to the formula language ``x**2`` is x crossed with itself, which is plain x.
    """
    known = [name for name in columns if isinstance(name, str)]
    lower = {name.lower() for name in known}
    text = _RAISED.sub(lambda m: f"{m[1]}**{m[2]}" if m[1].lower() in lower else m[0], str(formula))
    text = unicodedata.normalize("NFKC", text).strip()
    calls: list[bool] = []  # For each open bracket, whether it is a transform's
    parts: list[str] = []
    used: dict[str, bool] = {}
    at = 0
    while at < len(text):
        token = _TOKEN.match(text, at)
        transform = token and token["transform"]
        if not token or (transform and transform.removeprefix("np.") not in TRANSFORMS):
            raise InputError(
                f"The formula cannot hold {text[at:].strip()[:30]!r}. It takes column names, "
                f"numbers, + - * / : ( ), a power such as x**2, and {', '.join(TRANSFORMS)}."
            )
        if token["column"]:
            name = _column(token["column"], known)
            used[name] = used.get(name, True) and parts[-1:] == ["C("]
            term = name + "".join((token["power"] or "").split())
            term = f"I({term})" if token["power"] and not any(calls) else term
            crossed = parts[-3:-2] == [":"] or text[token.end() :].lstrip().startswith(":")
            if not (any(calls) or crossed) and parts[-2:] in ([term, "*"], [term, ":"]):
                raise InputError(f"In a formula, {term} times itself is {term}. Write {name}**2.")
            parts.append(term)
        else:
            if transform or token["other"] == "(":
                calls.append(bool(transform))
            elif token["other"] == ")":
                del calls[-1:]
            parts.append(f"{transform}(" if transform else token["other"])
        at = token.end()
    if parts.count("~") != 1 or "~" in (parts[0], parts[-1]):
        raise InputError(f"The formula must read like 'y ~ x1 + x2'; got {formula!r}.")
    if parts.count("*") > _MOST_PRODUCTS:
        raise InputError(f"The formula may hold * at most {_MOST_PRODUCTS} times. Use + and :.")
    return re.sub(r"(?<=\() | (?=\))", "", " ".join(parts)), used


def weighted_model(formula: str, table: pd.DataFrame, weights: str | None) -> WLS:
    """statsmodels' model for a table indexed by area id. No row is ever dropped."""
    formula, used = check_formula(formula, table.columns)
    frame = pd.DataFrame(
        {name: _values(table, name, category) for name, category in used.items()}, table.index
    )
    w = np.ones(len(table))
    if weights is not None:
        w = _values(table, _column(weights, [str(name) for name in table]), False)
        if (w <= 0).any():
            areas = listed(table.index[w <= 0])
            raise InputError(f"The weight {weights} is zero or less for area {areas}.")
    with np.errstate(all="ignore"):
        try:
            parsed = _Design.from_formula(formula, frame)
        except Exception as error:  # The two formula engines have no exception in common.
            reason = str(error).partition("\n")[0]
            raise InputError(f"The formula {formula!r} cannot be used: {reason}") from None
    y, x = parsed.y, parsed.x
    if y.shape[1] != 1 or x.shape[1] == 0:
        raise InputError(f"The formula {formula!r} needs one number before ~ and a term after it.")
    # The engine drops a row that a transform makes NaN; it comes back here, to be named.
    wrong = ~np.isfinite(pd.concat([y, x], axis=1).reindex(table.index))
    if wrong.any(axis=None):
        raise InputError(
            f"The formula {formula!r} has no finite value for area "
            f"{listed(table.index[wrong.any(axis=1)])}. Look for a log, root or division."
        )
    _refuse_collinear(x, y)
    return WLS(y.iloc[:, 0], x, weights=w)


class _Design(Model):
    """Catches the matrices of a formula, whichever engine statsmodels builds them with."""

    _formula_max_endog = None

    def __init__(self, endog: pd.DataFrame, exog: pd.DataFrame, **_: object) -> None:
        self.y, self.x = endog, exog
        self.data = SimpleNamespace()


def _refuse_collinear(x: pd.DataFrame, y: pd.DataFrame) -> None:
    if len(x) < x.shape[1] + 2:
        raise InputError(
            f"{len(x)} areas are too few for {x.shape[1]} coefficients. Use fewer terms."
        )
    names = np.array([*x.columns, *y.columns])
    columns = np.column_stack([x, y])
    sizes = np.linalg.norm(columns, axis=0)
    # R's diagonal is what is left of each column after those before it.
    r = np.linalg.qr(columns / np.where(sizes > 0, sizes, 1)).R
    for j in np.flatnonzero(np.abs(np.diag(r)) < 1e-9)[:1]:
        others = names[:j][np.abs(np.linalg.solve(r[:j, :j], r[:j, j])) > 1e-7]
        if not len(others):
            raise InputError(f"{names[j]} is zero in every area. Take it out of the formula.")
        raise InputError(
            f"{names[j]} is collinear with {listed(others)}: one is an exact linear function of "
            "the rest. Take one of them out of the formula."
        )


def _column(name: str, known: list[str]) -> str:
    found = [c for c in known if c == name] or [c for c in known if c.lower() == name.lower()]
    if len(found) > 1:
        raise InputError(f"The data have the column {name} twice. Keep one.")
    if not found:
        raise InputError(f"The data have no column {name}. They have {listed(known, 20)}.")
    return found[0]


def _values(table: pd.DataFrame, name: str, category: bool) -> np.ndarray:
    column = table[name]
    if (missing := column.isna()).any():
        raise InputError(
            f"{name} is missing for area {listed(table.index[missing])}. "
            "Fill it in, or remove the area and its pairs."
        )
    if category:
        return column.to_numpy(object)
    numbers = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(float)
    if (wrong := ~np.isfinite(numbers)).any():
        raise InputError(
            f"{name} is {column[wrong].tolist()[0]!r} for area {table.index[wrong][0]}, which is "
            f"not a finite number. Correct it, or write C({name}) for categories."
        )
    return numbers
