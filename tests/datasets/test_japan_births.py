"""Japan's derived births, against the official totals and against the HFD, which had no part."""

import numpy as np
import pandas as pd
import pytest

from cohortlab import InputError, fertility_indices
from cohortlab.datasets import japan_births
from cohortlab.datasets.births import all_order_rates, birth_rates, cohort_sizes
from cohortlab.datasets.official import official
from cohortlab.methods.core import lexis
from cohortlab.methods.period import indices, tempo
from cohortlab.methods.period.orders import split_by_order
from cohortlab.runner import workspace


def errors(cohort):
    """For each order, the RMSE against the HFD in all years and from 1990."""
    hfd = lexis.pool_orders(lexis.surfaces(birth_rates("public").table), 4)
    squares = {order: lexis.shear(cohort[order] - hfd[order]) ** 2 for order in hfd}
    assert min(len(square.stack().dropna()) for square in squares.values()) > 1600
    return np.sqrt([[np.nanmean(s), np.nanmean(s.loc[1990:])] for s in squares.values()])


@pytest.fixture
def period():
    return lexis.surfaces(birth_rates("bundled").table)


def test_they_are_derived_and_need_no_download():
    births = birth_rates("bundled")
    assert births.status == "derived" and births.table["year"].max() == 2023
    assert all_order_rates(births) is None and 7e5 < cohort_sizes(births)[1980] < 8e5


def test_they_meet_the_official_totals_and_mean_ages(period):
    table = official("japan/tfr_and_mean_age_by_order_1950_2023").set_index("year")
    tfr = fertility_indices(birth_rates("bundled").table)["tfr"]
    assert (tfr - table["tfr"]).abs().max() < 0.00505  # The official TFR has two decimals.
    by_age = official("japan/birth_rates_single_age_1947_2023").set_index("age")
    np.testing.assert_allclose(sum(period.values()), by_age.T, atol=1e-15)
    for order in (1, 2, 3):
        assert (indices.period_totals(period)[order] - table[f"tfr_{order}"]).abs().max() < 0.005
        assert (tempo.mean_ages(period)[order] - table[f"mean_age_{order}"]).abs().max() < 1e-8


def test_they_agree_with_the_hfd(period, public):
    cohort = {order: lexis.to_cohort(f) for order, f in period.items()}
    assert (errors(cohort) <= [0.004, 0.0015]).all()


def test_the_shares_of_one_year_would_not(period, public):
    total = sum(period.values())
    held = {i: lexis.to_cohort(total * (f / total).loc[2008]) for i, f in period.items()}
    assert (errors(held)[:2] > [0.004, 0.0015]).all()


def test_a_planted_split_is_recovered_and_an_impossible_one_refused():
    rng, ages = np.random.default_rng(1), np.array(lexis.AGES)
    rates = pd.DataFrame(rng.uniform(0.01, 0.1, (20, 35)), columns=ages)
    pattern = pd.DataFrame({1: np.sin(ages / 5)}, ages)
    shift, tilt = rng.normal(0, 1, (20, 1)), rng.normal(-0.2, 0.1, (20, 1))
    first = rates / (1 + np.exp(-pattern[1].to_numpy() - shift - tilt * (ages - 30)))
    tfr = first.sum(axis=1).to_frame(1)
    mean_age = (first @ (ages + 0.5)).to_frame(1) / tfr
    np.testing.assert_allclose(split_by_order(rates, pattern, tfr, mean_age)[1], first, atol=1e-10)
    with pytest.raises(InputError, match="cannot give order 1 a TFR"):
        split_by_order(rates, pattern, tfr + 5, mean_age)


def test_a_copy_that_lacks_the_tables_takes_the_packages(tmp_path, monkeypatch):
    expected = japan_births.official_rates().table
    workspace.copy_to(tmp_path)
    (tmp_path / "data/official/japan/birth_rates_single_age_1947_2023.csv").unlink()
    monkeypatch.chdir(tmp_path)
    pd.testing.assert_frame_equal(japan_births.official_rates().table, expected)
