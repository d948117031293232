"""Lesson 2 against its paper, and on rates that are too short or lack a part."""

import numpy as np
import pandas as pd
import pytest

from cohortlab import InputError, read_rates
from cohortlab.datasets.births import birth_rates
from cohortlab.datasets.marriages import first_marriage_rates
from cohortlab.lesson import period
from cohortlab.methods.core import lexis
from cohortlab.methods.period import indices

BY_AGE = {"table1_indices", "fig01_rates", "fig02_hazards", "fig03_parity_probabilities"}
WITH_TFR = BY_AGE | {"extra_indices_by_year", "fig04_indices", "extra_tempo_indices"}


@pytest.fixture
def own(root, tmp_path):
    def own(change):
        change(read_rates(root / "examples" / "rates.csv")).to_csv(tmp_path / "a.csv", index=False)
        return tmp_path / "a.csv"

    return own


def test_a_short_history_keeps_the_tfr_and_names_what_it_lacks(lesson, own):
    made = lesson(2, rates_file=own(lambda t: t[t["year"] > t["year"].max() - 12]), twice=True)
    assert set(made.exhibits) == WITH_TFR
    assert "too short a history" in made.text
    assert "**Table 2 is left out.** It needs 37 years" in made.text
    assert (made.findings["verdict"] == "").all() and (made.findings["evidence"] != "").all()


def test_rates_that_stop_at_40_are_still_drawn_by_age(lesson, own):
    made = lesson(2, rates_file=own(lambda t: t[t["age"] <= 40]))
    assert set(made.exhibits) == BY_AGE and "has no TFR" in made.text


@pytest.mark.slow
def test_two_orders_and_no_marriages_give_the_split(lesson, own):
    made = lesson(2, rates_file=own(lambda t: t[t["order"] <= 2]), age_cuts=[28], frozen_years=[1])
    assert "Figure 5 is left out" in made.text and len(made.table("extra_end_levels")) == 1
    assert "Second and later" in made.table("table2_decomposition")
    (row,) = made.table("extra_effects").to_dict("records")
    parts = row["population"] + row["hazard under 28"] + row["hazard 28 and over"]
    assert parts == pytest.approx(row["total"], abs=1e-5)


def test_years_out_of_order_are_refused():
    with pytest.raises(InputError, match=r"freeze_year \(2000\) must come before"):
        period.compared(pd.RangeIndex(1985, 2020), 2000, 1995)


@pytest.mark.slow
def test_the_hfd_gives_the_papers_rises_in_store(lesson, public):
    made = lesson(2, edition="public")
    printed = [0.11, 0.17, 0.12, 0.07, 0.06, 0.03]  # Section VII.1: each end level less its start.
    np.testing.assert_allclose(made.table("extra_end_levels")["rise"], printed, atol=0.015)
    assert made.exhibits["extra_effects"]["status"] == "observed"
    assert made.exhibits["extra_after_the_paper"]["status"] == "derived"
    assert "2015–2023" in made.table("extra_after_the_paper")
    assert "pins the first-birth" in made.exhibits["fig03_parity_probabilities"]["caption"]

    informative = made.scorecard["informative"]
    idle = ["tfr_2005", "frozen_2010", "end_is_tfr_s", "table2_percent_of_change_total_1"]
    assert (informative[idle] == "no").all()
    assert (informative[["frozen_1990", "table2_change_population_all"]] == "yes").all()


@pytest.mark.slow
def test_only_years_and_panels_that_rest_on_the_back_cast_are_shaded(public):
    births = birth_rates("public")
    marriages = first_marriage_rates("public", births)
    data, bare = (period.arrange(births, marriages, 1985, years) for years in (18, 0))
    h, known = (
        {order: lexis.to_period(s) for order, s in indices.cohort_hazards(d.events).items()}
        for d in (data, bare)
    )
    marriage, first, *_ = data.draw_by_age(h, [25, 35], y="", at_risk=True).axes
    (grey,) = first.patches
    assert not marriage.patches
    assert grey.get_x() + grey.get_width() == known[1][35].first_valid_index() - 0.5
    assert not data.draw_by_age(h, [25], y="", at_risk=True).axes[1].patches


def test_wives_are_not_drawn_where_mothers_outnumber_them():
    flat = pd.DataFrame(0.02, pd.RangeIndex(1940, 2000, name="cohort"), list(lexis.AGES))
    chain = {0: flat.copy(), 1: flat * 0.5}
    chain[0].loc[1950, 25:] = 0  # Its wives stop at 0.2, which its mothers pass during age 35.
    chain[0].loc[1950, 24] = 0.025
    q, caveat = period.without_clashes(
        indices.parity_probabilities(chain), chain, pd.RangeIndex(1982, 2010)
    )
    assert "1985–2000" in caveat
    assert q[1].index[q[1][40].isna()].tolist() == [1990, 1991]
