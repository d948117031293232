"""Findings 6a to 6d on Japan, and on controls in which each is false or plainly true."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from cohortlab import fit_spatial_error
from cohortlab.datasets import prefectures
from cohortlab.datasets.areas import area_table
from cohortlab.lesson.spatial import Variant
from cohortlab.methods.spatial.neighbours import choose_neighbours
from cohortlab.methods.spatial.permutation import permutation_tests
from cohortlab.replication import paper6


@pytest.fixture(scope="module")
def japan():
    table = area_table(2005, 2008, used=paper6.FORMULA).table
    return Variant(paper6.FORMULA, *choose_neighbours(table, prefectures.pairs().table))


def verdicts(model, orders=None):
    study = paper6.examine(model, orders or prefectures.tfr_by_order(), {}, deals=1999)
    return {found.id: found.verdict for found in paper6.findings(study, [], paper6.THREE, "")}


def changed(model, **columns):
    return model._replace(data=model.data.assign(**columns))


def shuffled(model, names, rng):
    return changed(model, **{name: rng.permutation(model.data[name]) for name in names})


def planted(model, term, share):
    """A rise of 0.1, of which `term` makes this share, with a little noise."""
    x, women = model.data[term], model.data["women"]
    noise = np.random.default_rng(0).normal(0, 0.2, 47) / np.sqrt(women)
    made = share * x / np.average(x, weights=women) + 1 - share
    return changed(model, tfr_change=0.1 * made + noise)


def test_japan(japan):
    expected = {"6a": "holds in part", "6b": "holds", "6c": "untested", "6d": "holds in part"}
    assert verdicts(japan) == expected


def test_6a_fails_on_a_shuffled_map(japan):
    ids = japan.data["id"]
    moved = dict(zip(ids, np.random.default_rng(0).permutation(ids), strict=True))
    model = japan._replace(pairs=japan.pairs.map(moved.get))
    assert verdicts(model)["6a"] == "does not hold"


def test_6a_holds_if_every_order_shares_the_pattern_and_only_if_it_lies_in_kyushu(japan):
    tfr = japan.data.set_index("id")[["tfr_2005", "tfr_2008"]].set_axis([2005, 2008], axis=1)
    thirds = pd.concat(dict.fromkeys([1, 2, 3], tfr.unstack() / 3), names=["order", "year", "id"])
    orders = replace(prefectures.tfr_by_order(), table=thirds.to_frame("tfr"))
    assert verdicts(japan, orders)["6a"] == "holds"
    assert verdicts(changed(japan, region="Tohoku"), orders)["6a"] == "holds in part"


def test_6b_fails_on_shuffled_households_and_on_the_opposite_sign(japan):
    model = shuffled(japan, ["extended"], np.random.default_rng(0))
    assert verdicts(model)["6b"] == "does not hold"
    assert verdicts(changed(japan, extended=-japan.data["extended"]))["6b"] == "does not hold"


@pytest.mark.parametrize(
    ("share", "verdict"), [(0, "does not hold"), (0.3, "holds"), (0.7, "holds in part")]
)
def test_6c_follows_the_share_that_is_planted(japan, share, verdict):
    assert verdicts(planted(japan, "foreign", share))["6c"] == verdict


@pytest.mark.parametrize(("share", "verdict"), [(0, "holds"), (0.5, "does not hold")])
def test_6d_follows_the_effect_that_is_planted(japan, share, verdict):
    assert verdicts(planted(japan, "childcare", share))["6d"] == verdict


@pytest.mark.slow
def test_the_claims_marked_weak_are_those_that_shuffled_covariates_meet(japan):
    rng, rows = np.random.default_rng(0), []
    for _ in range(80):
        fit = fit_spatial_error(*shuffled(japan, prefectures.PROXIES, rng), weights="women")
        rows.append(paper6.claims(permutation_tests(fit, permutations=199)))
    met = pd.DataFrame(rows).mean()
    assert set(met.index[met > 0.35]) == paper6.WEAK
    assert met.drop(list(paper6.WEAK)).max() < 0.2
