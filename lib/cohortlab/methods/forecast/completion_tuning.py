"""Learning the constants of `complete_cohorts`, and forecasting cases that they never saw."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from cohortlab.errors import InputError
from cohortlab.methods.core.types import Floats

from . import trends
from .backtest import Cases, collect
from .completion import ALL, Order
from .trends import BOUNDS, TRENDS, Constants

#: The cuts to learn from. Neighbouring ones would add time and little else.
CUTS = (16, 20, 25, 30, 35, 40)
#: A case is learned from once for each of these numbers of years ahead whose outcome is known.
SPANS = (1, 3, 6, 10, 15, 30)
#: An outcome this many years older than the latest counts half as much.
HALF_LIFE = 15
_RIDGE, _ROUNDS, _LEAST = 0.003, 8, 100


class _Examples(NamedTuple):
    """A row for each case and span. The events in it are about ``frozen + terms @ weights``."""

    terms: Floats
    frozen: Floats
    actual: Floats
    seen: Floats
    size: Floats  #: In proportion to which the row is expected to err
    spread_terms: Floats
    known_in: NDArray[np.int_]  #: The last year that the row draws on
    population: NDArray[np.str_]

    def take(self, which: NDArray[np.bool_]) -> "_Examples":
        columns: list[np.ndarray] = [column[which] for column in self]
        return _Examples(*columns)


def training_cases(rates: pd.DataFrame, orders: Iterable[Order] = (1, 2, 3, 4, ALL)) -> Cases:
    """The cases to learn from, out of the tidy rates of many populations."""
    return collect(rates, orders=orders, cuts=CUTS, unfinished=True)


def tune(cases: Cases, *, until: float = np.inf) -> dict[Order, Constants]:
    """Each order's constants, from the cells with cohort + age at most `until`."""
    examples = {order: _examples(part) for order, part in _by(cases, "order")}
    return {i: _fit(rows.take(rows.known_in <= until), i) for i, rows in examples.items()}


def out_of_time(cases: Cases, training: Cases) -> pd.DataFrame:
    """Each case's estimate and intervals, from constants that saw no year after its own.

    They are what `tune` gives on `training`, until the case's entry of ``constants_until``.
    """
    parts = []
    for order, of_order in _by(cases, "order"):
        rows = _examples(training[training.table["order"] == order])
        for year, part in _by(of_order, "constants_until"):
            parts.append(_forecast(part, _fit(rows.take(rows.known_in <= year), order), order))
    return pd.concat(parts).loc[cases.table.index]


def leave_one_out(cases: Cases) -> pd.DataFrame:
    """Each case's estimate and intervals, from what `tune` gives without the case's population.

    The other populations' later years enter the constants, so `out_of_time` is the stricter test.
    """
    parts = []
    for order, of_order in _by(cases, "order"):
        rows = _examples(of_order)
        for name, part in _by(of_order, "population"):
            parts.append(_forecast(part, _fit(rows.take(rows.population != name), order), order))
    return pd.concat(parts).loc[cases.table.index]


def as_module(training: Cases) -> str:
    """The text of ``fitted.py``, with the constants that all of `training` gives."""
    last = max(_examples(part).known_in.max() for _, part in _by(training, "order"))
    lines = [
        '"""Printed by ``python -m cohortlab.datasets.hfd_panel``, from the 2019 HFD."""',
        "\nfrom .trends import Constants\n",
        "#: The last cohort + age learned from. Some of its births fall in the year after.",
        f"LEARNED_UNTIL = {last}",
        "FITTED: dict[int | str, Constants] = {",
    ]
    for order, fit in tune(training).items():
        rows = zip(fit.weights, TRENDS, strict=True)
        lines += [
            f"    {order!r}: Constants(".replace("'", '"'),
            "        weights=(",
            *(f"            {row},  # {of}, {lag} years" for row, (of, lag) in rows),
            "        ),",
            f"        spread={fit.spread},",
            f"        quantiles={fit.quantiles},",
            "    ),",
        ]
    return "\n".join([*lines, "}\n"])


def _by(cases: Cases, column: str) -> Iterator[tuple]:
    for value in cases.table[column].unique().tolist():
        yield value, cases[cases.table[column] == value]


def _forecast(cases: Cases, constants: Constants, order: Order) -> pd.DataFrame:
    return trends.forecast(cases.known, constants, once=order != ALL).set_axis(cases.table.index)


def _examples(cases: Cases) -> _Examples:
    if cases.table.empty:
        raise InputError("There are no cases of that order to learn from.")
    z, shapes = trends.growth(cases.known), trends.shapes(cases.known)
    year, reach = cases.table["year"].to_numpy(), cases.known.ahead.max(axis=1)
    population, parts = cases.table["population"].to_numpy(str), []
    for shorter, span in zip((0, *SPANS), SPANS, strict=False):
        counted = cases.known.ahead <= span
        actual = np.where(counted, cases.later, 0).sum(axis=1)
        used = (reach > shorter) & ~np.isnan(actual)
        known = cases.known.counting(counted)[used]
        rates = trends.frozen(known)
        terms = z[used] @ (shapes[used] * rates[:, None]).swapaxes(1, 2)
        parts.append(
            _Examples(
                terms=terms.reshape(len(terms), len(TRENDS) * 4),
                frozen=rates.sum(axis=1),
                actual=actual[used],
                seen=known.seen.sum(axis=1),
                size=(rates * np.sqrt(known.ahead)).sum(axis=1) + 0.05,
                spread_terms=trends.spread_terms(known, z[used]),
                known_in=(year + np.minimum(reach, span))[used],
                population=population[used],
            )
        )
    return _Examples(*map(np.concatenate, zip(*parts, strict=True)))


def _fit(rows: _Examples, order: Order) -> Constants:
    """Rounded as they ship, so that the back-test scores what a user would have had."""
    if len(rows.actual) < _LEAST:
        raise InputError(
            f"Order {order} has {len(rows.actual)} outcomes to learn from, and needs {_LEAST}."
        )
    recency = 0.5 ** ((rows.known_in.max() - rows.known_in) / HALF_LIFE)
    x, y = rows.terms / rows.size[:, None], (rows.actual - rows.frozen) / rows.size
    weights = _least_absolute(x, y, recency).round(3)

    expected = np.maximum(rows.frozen + rows.terms @ weights, trends.FLOOR * rows.frozen)
    pair = trends.intensity(np.array([rows.actual, expected]), rows.seen, order != ALL)
    errors = np.subtract(*np.log(pair + 1e-6))
    # The small addition keeps a lucky forecast from having a logarithm of minus infinity.
    sizes, weighted = np.log(np.abs(errors) + 0.005), rows.spread_terms.T * recency
    spread = np.linalg.lstsq(weighted @ rows.spread_terms, weighted @ sizes)[0].round(3)
    scaled = errors / np.exp(rows.spread_terms @ spread)
    shares = list(BOUNDS.values())
    quantiles = np.quantile(scaled, shares, weights=recency, method="inverted_cdf").round(2)
    by_trend = tuple(map(tuple, weights.reshape(len(TRENDS), 4).tolist()))
    return Constants(by_trend, tuple(spread.tolist()), tuple(quantiles.tolist()))


def _least_absolute(x: Floats, y: Floats, weight: Floats) -> Floats:
    """A ridge regression, reweighted toward the least weighted sum of absolute errors."""
    typical, beta = np.abs(y).mean() + 1e-12, np.zeros(x.shape[1])
    penalty = _RIDGE * np.diag(weight @ x**2 + 1e-12) / typical
    for _ in range(_ROUNDS):
        root = np.sqrt(weight / np.maximum(np.abs(y - x @ beta), typical / 10))
        scaled = x * root[:, None]
        beta = np.linalg.solve(scaled.T @ scaled + penalty, (y * root) @ scaled)
    return beta
