"""For the lesson on areas: what can be fitted and drawn from the data at hand, and its tables."""

import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from cohortlab.datasets import prefectures
from cohortlab.datasets.areas import File, order_table
from cohortlab.datasets.dataset import Dataset
from cohortlab.errors import InputError
from cohortlab.methods.core.missing import Missing, carries_missing
from cohortlab.methods.spatial.area_change import contributions, distortion_index, variance_shares
from cohortlab.methods.spatial.neighbours import Neighbours, choose_neighbours, listed
from cohortlab.methods.spatial.permutation import PermutationTests, permutation_tests
from cohortlab.methods.spatial.spatial_error import SpatialErrorFit, fit_spatial_error

from .prose import quote, say

_JAPAN = "Japan's prefectures"


class Variant(NamedTuple):
    """One way to set up the model."""

    formula: str
    data: pd.DataFrame
    pairs: pd.DataFrame


class Atlas(NamedTuple):
    """The vertices to draw, and the `names` and `callouts` to write on them."""

    outline: pd.DataFrame | Missing
    lettering: dict[str, Any]


@carries_missing
def named(labels: Iterable[object]) -> str:
    """A few labels for a sentence, with nothing in them read as Markdown."""
    return quote(listed(labels)) or "none"


def proxies(areas: Dataset) -> pd.DataFrame | Missing:
    """The paper's covariates, and what stands in for each."""
    if areas.own:
        return Missing(_JAPAN)
    table = pd.DataFrame(prefectures.PROXIES, ["label", "The paper's variable", "Our proxy"]).T
    return table.drop(columns="label").rename_axis("Column")


def labels(areas: Dataset) -> dict[str, str]:
    """The name under which each covariate is shown."""
    return {} if areas.own else {term: about[0] for term, about in prefectures.PROXIES.items()}


def as_modelled(areas: Dataset) -> Dataset:
    """The areas, with a source line that owns up to any proxies."""
    return areas if areas.own else areas.derive("with proxies for the paper's covariates")


def atlas(areas: Dataset, shapes: Dataset | None) -> Atlas:
    """The polygons if there are any, and otherwise Japan's tiles."""
    if shapes:
        return Atlas(shapes.table, {} if shapes.own else {"callouts": prefectures.CALLOUTS})
    if areas.own:
        return Atlas(Missing("polygons, given as `boundaries_file`"), {})
    names = areas.table.set_index("id")["name"].to_dict()
    return Atlas(prefectures.tiles(), {"names": names, "callouts": prefectures.TILE_CALLOUTS})


def outcome_of(fit: SpatialErrorFit, data: pd.DataFrame, start: int, end: int) -> tuple[str, str]:
    """What the model explains, and its unit."""
    if fit.wls.model.endog_names != "tfr_change":
        return fit.wls.model.endog_names, f"units of {fit.wls.model.endog_names}"
    dated = {f"tfr_{start}", f"tfr_{end}"} <= set(data)
    return "Change in the TFR" + f", {start}–{end}" * dated, "children per woman"


def beside_neighbours(values: Any, graph: Neighbours) -> pd.DataFrame:
    """Standard scores and their mean next door, for the areas that have neighbours."""
    scores = pd.Series((values - values.mean()) / values.std(ddof=0), graph.ids)
    return pd.DataFrame({"own": scores, "lag": graph.lag(scores)})[graph.counts > 0]


def beside_wls(tests: PermutationTests) -> pd.DataFrame:
    """The coefficients of the two models, with their errors, p-values and likelihoods."""
    wls = tests.fit.wls
    plain = pd.DataFrame({"coef": wls.params, "se": wls.bse, "z": wls.tvalues, "p": wls.pvalues})
    table = pd.concat([plain.add_prefix("WLS "), tests.table.add_prefix("Spatial ")], axis=1)
    table.loc["Log-likelihood", ["WLS coef", "Spatial coef"]] = wls.llf, tests.fit.llf
    return table.rename_axis("Term")


@carries_missing
def per_sd(results: Mapping[str, Any], names: Mapping[str, str]) -> Any:
    """For each result, the effect of one standard deviation of each covariate, and its interval.

    A result is a `PermutationTests`, or a regression of statsmodels.
    """
    tables = {}
    for name, result in results.items():
        if isinstance(result, PermutationTests):
            model, table = result.fit.wls.model, result.conf_int()
        else:
            model, table = result.model, result.conf_int().set_axis(["lower", "upper"], axis=1)
            table["estimate"] = result.params
        table = table.mul(model.exog.std(axis=0, ddof=1), axis=0)
        tables[name] = table.drop("Intercept", errors="ignore").rename(names)
    return tables if any(map(len, tables.values())) else Missing("a covariate in `formula`")


def decomposition(fit: SpatialErrorFit, parts: pd.DataFrame) -> pd.DataFrame:
    """The parts of the national change, beside the shares of the variance between areas."""
    shares, whole = variance_shares(fit), parts.loc["Whole change", "estimate"]
    table = parts.assign(**{"% of change": 100 * parts["estimate"] / whole})
    table = table.reindex([*shares.index, *parts.index[-3:]])
    return table.assign(**{"% of variance": 100 * shares}).rename_axis("Term")


def undo(tests: PermutationTests, changes: list[str], scenario: list[str]) -> Any:
    """The effect on the nation of undoing each change in `scenario`, and of all ``Together``.

    A covariate is undone in every term that holds it, such as its square.
    """
    holds = {term: {term.lower(), *re.findall(r"\w+", term.lower())} for term in changes}
    undone = [term for term in changes if holds[term] & {*map(str.lower, scenario)}]
    if unknown := [name for name in scenario if name.lower() not in set().union(*holds.values())]:
        say(f"The `scenario` leaves out {named(unknown)}: the changes are {named(changes)}.")
    if not undone:
        return Missing("one of the model's changes in `scenario`")
    back = -contributions(tests.fit, undone, tests=tests).loc[[*undone, "Together"]]
    return back.rename(columns={"lower": "upper", "upper": "lower"})


def orders(areas: Dataset, start: int, end: int, *, file: File = None) -> Any:
    """The TFR by birth order: the user's file, or else Japan's."""
    if file is not None:
        return order_table(areas, start, end, file=file)
    if areas.own:
        return Missing("figures by birth order, given as `orders_file`")
    japan = prefectures.tfr_by_order()
    years = japan.table.index.unique("year")
    return japan if {start, end} <= {*years} else Missing(f"years in {years[0]}–{years[-1]}")


def with_change(model: Variant, change: pd.Series) -> Variant:
    """The same terms, for another change in the TFR, given by id."""
    data = model.data.assign(tfr_change=model.data["id"].map(change))
    return Variant(f"tfr_change ~ {model.formula.partition('~')[2]}", data, model.pairs)


@carries_missing
def for_each_order(model: Variant, by_order: Dataset, start: int, end: int) -> dict[int, Variant]:
    """The model for each order's change, with that order's own tempo if there are mean ages."""
    variants = {}
    for order in by_order.table.index.unique("order"):
        figures = by_order.table.loc[order]
        formula, data, pairs = with_change(model, figures["tfr"][end] - figures["tfr"][start])
        if "mean_age" in figures:
            ages = figures["mean_age"].unstack().reindex(range(start - 2, end + 1))
            index = distortion_index(ages)
            data["tempo"] = data["id"].map(index.loc[end - 1] - index.loc[start - 1])
            formula += " + tempo"
        variants[order] = Variant(formula, data, pairs)
    return variants


def order_labels(areas: Dataset, by_order: Dataset | Missing) -> dict[str, str]:
    """As `labels`, but a tempo from mothers' own ages is no proxy."""
    exact = ["tempo"] if "mean_age" in by_order.table else []
    return {term: label for term, label in labels(areas).items() if term not in exact}


def for_each_rule(formula: str, areas: Dataset, borders: Dataset) -> dict[str, Variant]:
    """The model with islands kept, dropped, and joined by each further kind of pair in turn."""
    kinds = [kind for kind in borders.table["kind"].unique() if kind != "land"]
    rules: dict[str, dict[str, Any]] = {
        "Land borders, islands kept": {},
        "Land borders, islands dropped": {"islands": "drop"},
    }
    for count in range(1, len(kinds) + 1):
        rules[f"With {' and '.join(kinds[:count])}"] = {"links": kinds[:count]}
    return {
        name: Variant(formula, *choose_neighbours(areas.table, borders.table, **rule))
        for name, rule in rules.items()
    }


def rebuilt_start(edition: str, areas: Dataset) -> Any:
    """The prefectures' TFR of 2005 over all resident women."""
    if areas.own:
        return Missing(_JAPAN)
    return prefectures.rebuilt_tfr_2005(edition) or Missing("the public edition")


def for_each_start(model: Variant, areas: Dataset, rebuilt: Dataset | Missing | None) -> Any:
    """The model for the change to 2008, from 2005 and from the starts that avoid its break."""
    if areas.own:
        return Missing(_JAPAN)
    tfr = areas.table.set_index("id")
    starts = {"2005, as published": tfr["tfr_2005"]}
    starts |= {str(year): tfr[f"tfr_{year}"] for year in (2004, 2006)}
    if rebuilt:
        starts["2005, rebuilt"] = rebuilt.table["tfr"]
    return {name: with_change(model, tfr["tfr_2008"] - start) for name, start in starts.items()}


@carries_missing
def fit_each(
    variants: Mapping[Any, Variant], *, weights: str | None, permutations: int, seed: int
) -> Any:
    """Fit and test each variant. One that cannot be fitted is named, with the reason."""
    results = {}
    for name, variant in variants.items():
        try:
            fit = fit_spatial_error(*variant, weights=weights)
        except InputError as error:  # A dummy for an island, say, is empty once it is dropped.
            say(f"The model for *{quote(name)}* cannot be fitted. {quote(error)}")
        else:
            results[name] = permutation_tests(fit, permutations=permutations, seed=seed)
    return results or Missing("a model that can be fitted")


@carries_missing
def titled(results: Mapping[Any, Any], pattern: str) -> dict[str, Any]:
    """The same results, with each key put into `pattern`."""
    return {pattern.format(key): result for key, result in results.items()}


@carries_missing
def stacked(results: Mapping[Any, PermutationTests], name: str) -> pd.DataFrame:
    """The tables of several fits, one under another."""
    return pd.concat({key: tests.table for key, tests in results.items()}, names=[name])


@carries_missing
def compare(results: Mapping[Any, PermutationTests], name: str) -> pd.DataFrame:
    """A row for each fit: its mean outcome, lambda, and each term's z and permutation p.

    ``LR p`` reads the likelihood ratio against chi-squared.
    """
    rows = {}
    for key, tests in results.items():
        fit, terms = tests.fit, tests.table.drop("Intercept", errors="ignore")
        rows[key] = {
            "areas": fit.nobs,
            "mean": np.average(fit.wls.model.endog, weights=fit.wls.model.weights),
            "lambda": fit.lam,
            "LR p": fit.lr_pvalue,
            **terms["z"].drop("lambda").add_prefix("z "),
            **terms["p"].add_prefix("p "),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(name)


@carries_missing
def firmness(table: pd.DataFrame) -> str:
    """In a sentence, what is significant in every row of a comparison."""
    clear = table.filter(regex="^p ").rename(columns=lambda name: name[2:]) <= 0.05
    clear = clear.rename(columns={"lambda": "λ"})
    return (
        f"$\\lambda$ runs from {table['lambda'].min():z.2f} to {table['lambda'].max():z.2f}. "
        f"Significant at 5% in all {len(table)} fits: {named(clear.columns[clear.all()])}; "
        f"in only some: {named(clear.columns[clear.any() & ~clear.all()])}."
    )
