"""Iwasawa and Kaneko on the upturn after 2005: findings 6a to 6d, and the printed results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from cohortlab.datasets import prefectures
from cohortlab.datasets.areas import area_table
from cohortlab.datasets.dataset import Dataset
from cohortlab.lesson import spatial
from cohortlab.lesson.findings import Finding, Verdict, verdict_of
from cohortlab.lesson.report import Inputs, Report
from cohortlab.lesson.scorecard import TOLERANCES
from cohortlab.methods.spatial.area_change import contributions, variance_shares
from cohortlab.methods.spatial.autocorrelation import local_moran
from cohortlab.methods.spatial.neighbours import choose_neighbours, listed
from cohortlab.methods.spatial.permutation import PermutationTests
from cohortlab.methods.spatial.spatial_error import SpatialErrorFit, fit_spatial_error

FORMULA = f"tfr_change ~ {' + '.join(prefectures.PROXIES)}"
THREE = ["tempo", "foreign", "employment"]
LEVEL, DEALS = 0.05, 9999
EXPLAINED = 30  # The paper's per cent of the national rise


@dataclass(frozen=True)
class Study:
    """All that the findings rest on. `by_order` and `by_start` may be empty.

    `local` is the result of `local_moran`, with each area's ``name`` and any ``region``.
    `other_z` holds the z of extended households for orders 1 and 2 under our other assumptions.
    """

    tests: PermutationTests
    by_order: Mapping[int, PermutationTests]
    by_start: Mapping[str, PermutationTests]
    local: pd.DataFrame
    other_z: Sequence[float] = ()

    @property
    def hot(self) -> pd.DataFrame:
        """The high errors among high ones that survive the adjustment for many tests."""
        return self.local.query(f"cluster == 'High among high' and q <= {LEVEL}")

    @property
    def in_kyushu(self) -> int:
        return list(self.hot.get("region", [])).count("Kyushu")


def conclude(
    report: Report,
    tests: PermutationTests,
    by_order: Mapping[int, PermutationTests],
    by_start: Mapping[str, PermutationTests],
    local: pd.DataFrame,
    changes: list[str],
    areas: Dataset,
    borders: Dataset,
    shapes: Dataset | None,
    orders: Dataset,
    rebuilt: Dataset,
) -> None:
    """Score the paper and show its findings.

    Japan is always judged on the paper's model and years, whatever the lesson's parameters were.
    The user's own files get evidence from the lesson's fits.
    """
    everything = [areas, borders, shapes, orders, rebuilt]
    inputs: Inputs = [spatial.as_modelled(areas), borders]
    if any(data and data.own for data in everything):
        study = Study(tests, by_order or {}, by_start or {}, local)
        return report.conclude(findings(study, [*inputs, orders], changes, ""), everything)

    japan = area_table(2005, 2008, used=FORMULA)
    model = spatial.Variant(FORMULA, *choose_neighbours(japan.table, borders.table))
    split = prefectures.tfr_by_order()
    if not _is_fit_of(tests, model):
        study = examine(model, split, spatial.for_each_start(model, japan, rebuilt))
        tests, by_order, by_start, local = study.tests, study.by_order, study.by_start, study.local
    study = Study(tests, by_order, by_start, local, _other_z(model, split))
    score(report, study, japan, inputs, split)
    data = "47 prefectures in 2005-08, with proxies for the covariates"
    report.conclude(findings(study, [*inputs, split], THREE, data), everything)


def examine(
    model: spatial.Variant,
    orders: Dataset,
    starts: Mapping[str, spatial.Variant],
    deals: int = DEALS,
) -> Study:
    """Fit and test a model for all births, for each order and from each start."""
    each = spatial.for_each_order(model, orders, 2005, 2008)
    fits = spatial.fit_each(
        {"all": model, **each, **starts}, weights="women", permutations=deals, seed=1
    )
    fit = fits["all"].fit
    local = local_moran(fit.resid, fit.neighbours, permutations=deals, seed=1)
    local = model.data.set_index("id")[["name", "region"]].join(local)
    return Study(fits["all"], {k: fits[k] for k in each}, {k: fits[k] for k in starts}, local)


def findings(study: Study, inputs: Inputs, changes: list[str], data: str) -> list[Finding]:
    """Findings 6a to 6d. `changes` are the terms whose part of the rise 6c concerns."""
    results = {
        "6a": (
            "Neighbouring prefectures share the changes in fertility that the model leaves "
            "unexplained, most of all in Kyushu.",
            _dependence(study),
        ),
        "6b": (
            "First and second births rose less where three generations live together.",
            _extended(study),
        ),
        "6c": (
            "Slower postponement, foreign mothers and employment explain about 30% of the rise.",
            _explained(study, changes),
        ),
        "6d": ("The rise in mothers' employment had no clear effect.", _childcare(study)),
    }
    return [Finding(key, text, *result, inputs, data) for key, (text, result) in results.items()]


def _dependence(study: Study) -> tuple[Verdict, str]:
    together, hot = _clear(study.tests, "lambda", +1), study.hot
    each = {order: _clear(tests, "lambda", +1) for order, tests in study.by_order.items()}
    text = f"For all births λ is {study.tests.fit.lam:z.2f} ({_p(study.tests, 'lambda')})"
    if others := [tests.fit.lam for tests in study.by_start.values()]:
        text += f", and {min(others):z.2f} to {max(others):z.2f} by starting point"
    if each:
        lams = ", ".join(f"{tests.fit.lam:z.2f}" for tests in study.by_order.values())
        text += (
            f". For orders {listed(each)} it is {lams}; the paper finds dependence in each, and we "
            f"find it at 5% in {listed(f'order {k}' for k in each if each[k]) or 'none'}"
        )
    text += f". High errors cluster in {len(hot)} areas at a false discovery rate of 5%"
    if study.in_kyushu:
        text += f", {study.in_kyushu} of them in Kyushu"
    elif len(hot):
        text += f": {listed(hot['name'])}"
    if not together and not any(each.values()):
        return "does not hold", f"{text}."
    return verdict_of(together, *each.values(), study.in_kyushu > len(hot) / 2), f"{text}."


def _extended(study: Study) -> tuple[Verdict, str]:
    orders = study.by_order
    if not {1, 2} <= {*orders} or "extended" not in orders[1].fit.params:
        return "untested", "It needs orders 1 and 2 in orders_file, and a covariate named extended."
    each = ", ".join(
        f"{_interval(tests.conf_int().loc['extended'] * 10, '+z.3f')} at order {order}"
        for order, tests in orders.items()
    )
    text = (
        f"Ten points more of extended households go with a change, in children per woman, of "
        f"{each}. The paper prints only the sign; we ask that the first two lie below zero."
    )
    if study.other_z:
        text += (
            " Starting in 2004 or 2006, or allowing for women's ages in the split by order, their "
            f"z lies between {min(study.other_z):.1f} and {max(study.other_z):.1f}."
        )
    return verdict_of(*(_clear(orders[order], "extended", -1) for order in (1, 2))), text


def _explained(study: Study, changes: list[str]) -> tuple[Verdict, str]:
    if not changes:
        return "untested", "It needs covariates that are changes."
    share = _per_cent(study.tests, changes)
    text = (
        f"The changes in {listed(changes)} account for {_interval(share, 'z.0f', '%')} of the "
        f"national change, against the paper's {EXPLAINED}%"
    )
    if others := [_per_cent(tests, changes)["estimate"] for tests in study.by_start.values()]:
        text += f", and {min(others):z.0f}% to {max(others):z.0f}% by starting point"
    some, allowed = share["lower"] > 0, share["lower"] <= EXPLAINED <= share["upper"]
    if allowed and not some:
        return "untested", (
            f"{text}. The interval holds both none and {EXPLAINED}%, so it cannot decide. Births "
            "by area, order, and mother's age and nationality would give the paper's own variables."
        )
    near = abs(share["estimate"] - EXPLAINED) <= TOLERANCES["contribution"]
    text += (
        f". They explain {'a' if some else 'no'} clear part, which is {'' if near else 'not '}"
        f"within {TOLERANCES['contribution']:.0f} points of the paper's."
    )
    return verdict_of(some, some and near), text


def _childcare(study: Study) -> tuple[Verdict, str]:
    if "childcare" not in study.tests.fit.params:
        return "untested", "It needs mothers' employment, as a covariate named childcare."
    share = _per_cent(study.tests, ["childcare"])
    clear, small = _clear(study.tests, "childcare", +1), share["upper"] < EXPLAINED
    text = (
        f"Childcare accounts for {_interval(share, 'z.0f', '%')} of the national change "
        f"({_p(study.tests, 'childcare')}). The paper finds no clear gain from it at 5%, and we "
        f"find {'one' if clear else 'none'}. The interval {'rules' if small else 'does not rule'} "
        f"out a part as large as the {EXPLAINED}% that the paper gives to all its causes"
    )
    if tops := [_per_cent(tests, ["childcare"])["upper"] for tests in study.by_start.values()]:
        text += f"; its top is {min(tops):z.0f}% to {max(tops):z.0f}% by starting point"
    return "does not hold" if clear else verdict_of(True, small), f"{text}."


def claims(tests: PermutationTests) -> dict[str, bool]:
    """The summary's statements about the model for all births, each true or false."""
    whole = [*THREE, "childcare"]
    parts = contributions(tests.fit, THREE).loc[THREE, "estimate"]
    return {
        **{f"{term}_sign": tests.fit.params[term] > 0 for term in THREE},
        **{f"{term}_significant": _clear(tests, term, +1) for term in THREE},
        "childcare_not_significant": tests.table.loc["childcare", "p"] > LEVEL,
        "extended_negative": _clear(tests, "extended", -1),
        "partly_explained": (parts > 0).all(),
        "mostly_unexplained": _per_cent(tests, whole)["estimate"] < 50,
        "scenario_small": _per_cent(tests, ["foreign", "employment"])["estimate"] < 50,
    }


#: Claims that shuffled covariates meet about half the time, or more often.
WEAK = {
    *(f"{term}_sign" for term in THREE),
    *("childcare_not_significant", "mostly_unexplained", "scenario_small"),
}


def score(report: Report, study: Study, japan: Dataset, inputs: Inputs, split: Dataset) -> None:
    """Enter each printed result of the summary."""
    tfr = japan.table.filter(regex=r"^tfr_\d").apply(np.average, weights=japan.table["women"])
    values = {**tfr[["tfr_2005", "tfr_2009"]], "trough": tfr.idxmin() == "tfr_2005"}
    report.score(
        values,
        [japan.derive("averaged over prefectures")],
        note="An input: we average the prefectures' TFRs, weighted by women aged 15-49 in 2005.",
        cause=f"Ours is lowest in {tfr.idxmin()[4:]}; the census denominator raises 2005.",
        informative=False,
    )

    tests, rebuilt = study.tests, study.by_start.get("2005, rebuilt")
    explained = _per_cent(tests, [*THREE, "childcare"])
    fall = contributions(tests.fit, ["foreign", "employment"], tests=tests).loc["Together"]
    notes = {
        "partly_explained": f"together {_interval(_per_cent(tests, THREE), 'z.0f', '%')}",
        "mostly_unexplained": f"the four changes explain {_interval(explained, 'z.0f', '%')}",
        "scenario_small": f"the fall is {_interval(fall, 'z.3f')}",
    }
    for term in prefectures.PROXIES:
        notes[term] = f"z = {tests.table.loc[term, 'z']:.2f}, {_p(tests, term)}"
        notes[term] += f", and {_p(rebuilt, term)} with 2005 rebuilt" if rebuilt else ""
    for key, value in claims(tests).items():
        note = f"By proxy; {notes.get(key) or notes[key.partition('_')[0]]}."
        report.score({key: value}, inputs, note=note, informative=key not in WEAK)
    hot = f"{study.in_kyushu} of {len(study.hot)} such prefectures are in Kyushu"
    undefined = "the summary does not define its share"
    for key, value, note in [
        ("explained", explained["estimate"], notes["mostly_unexplained"]),
        ("scenario", fall["estimate"], notes["scenario_small"]),
        ("extended_variance", 100 * variance_shares(tests.fit)["extended"], undefined),
        ("dependence", _clear(tests, "lambda", +1), _lambda(tests)),
        ("kyushu", study.in_kyushu > len(study.hot) / 2, hot),
    ]:
        report.score({key: value}, inputs, note=f"By proxy; {note}.")

    orders = study.by_order
    each = "; ".join(f"order {k}, {_lambda(t)}" for k, t in orders.items())
    every = all(_clear(t, "lambda", +1) for t in orders.values())
    report.score({"dependence_by_order": every}, [*inputs, split], note=f"By proxy; {each}.")
    each = "; ".join(f"order {k}, {_p(t, 'extended')}" for k, t in orders.items())
    low = _extended(study)[0] == "holds"
    report.score({"extended_by_order": low}, [*inputs, split], note=f"By proxy; {each}.")


def _is_fit_of(tests: PermutationTests, model: spatial.Variant) -> bool:
    """Whether the lesson has already made this very fit, which then need not be tested again."""

    def parts(fit: SpatialErrorFit) -> list[Any]:
        m = fit.wls.model
        return [m.endog_names, m.exog_names, m.endog, m.exog, m.weights, fit.neighbours.w.indices]

    papers = parts(fit_spatial_error(*model, weights="women"))
    return len(tests.refits.root) >= DEALS and all(map(np.array_equal, parts(tests.fit), papers))


def _other_z(model: spatial.Variant, split: Dataset) -> list[float]:
    others = [(split, 2004), (split, 2006), (prefectures.tfr_by_order(by_age=True), 2005)]
    variants = [spatial.for_each_order(model, orders, start, 2008) for orders, start in others]
    fits = [fit_spatial_error(*each[i], weights="women") for each in variants for i in (1, 2)]
    return [fit.tvalues["extended"] for fit in fits]


def _clear(tests: PermutationTests, term: str, sign: int) -> bool:
    row = tests.table.loc[term]
    return bool(row["p"] <= LEVEL and sign * row["coef"] > 0)


def _per_cent(tests: PermutationTests, terms: list[str]) -> pd.Series:
    parts = contributions(tests.fit, terms, tests=tests)
    share = 100 * parts.loc["Together"] / parts.loc["Whole change", "estimate"]
    return pd.Series({"estimate": share["estimate"], "lower": share.min(), "upper": share.max()})


def _p(tests: PermutationTests, term: str) -> str:
    p = tests.table.loc[term, "p"]
    return "p under 0.001" if p < 0.001 else f"p = {p:.3f}"


def _lambda(tests: PermutationTests) -> str:
    return f"lambda = {tests.fit.lam:z.2f}, {_p(tests, 'lambda')}"


def _interval(row: pd.Series, form: str, unit: str = "") -> str:
    estimate, lower, upper = (f"{row[key]:{form}}{unit}" for key in ("estimate", "lower", "upper"))
    return f"{estimate} (95% interval {lower} to {upper})"
