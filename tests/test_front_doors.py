"""One call from a tidy table, or its Dataset, to each paper's main result."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter
from scipy import stats

import cohortlab as cl
from cohortlab.datasets import prefectures, singapore

AGES = np.arange(15, 50)


def moves(ages, **rates):
    rows = [(age, *pair.split("_"), rate) for pair, rate in rates.items() for age in ages]
    return pd.DataFrame(rows, columns=["age", "from", "to", "rate"])


def calls():
    japan = cl.birth_rates("bundled")
    one = japan.table.query("year == 1990 and order == 1")
    early = one["rate"] * np.exp((15 - one["age"]) / 8)
    causes = pd.concat(
        [one.assign(cause="a", rate=early), one.assign(cause="b", rate=one.rate - early)]
    )
    records = singapore.resident_records("bundled", census_years=[2010, 2015])
    wives = cl.event_histories("bundled")["meeting", "marriage"]
    areas, pairs = prefectures.covariates(), prefectures.pairs()
    table = moves(range(20, 30), single_married=0.1, married_single=0.02)
    return [
        (cl.fertility_indices, japan),
        (cl.tempo_adjusted_tfr, japan),
        (cl.complete_cohorts, japan),
        (lambda rates: cl.decompose_tfr(rates, 2005, 2010), japan),
        (cl.fit_glg, replace(japan, table=one)),
        (cl.fit_competing_glg, replace(japan, table=causes)),
        (lambda rates: cl.multistate_table(rates, {"single": 1}), replace(japan, table=table)),
        (cl.fertility_table_indices, records.censuses, records.rates),
        (lambda women: cl.infer_earlier_event(women, "meeting", "marriage", degree=1), wives),
        (lambda *data: cl.fit_spatial_error("tfr_2005 ~ extended", *data), areas, pairs),
    ]


def test_each_takes_a_dataset_or_its_table_and_shows_as_a_table():
    shown = DisplayFormatter().format
    for call, *data in calls():
        first, second = (shown(call(*given))[0] for given in (data, [d.table for d in data]))
        assert first == second and "<table" in first["text/html"]
        with pytest.raises(cl.InputError, match="table or a Dataset is needed here; got a str"):
            call(*["rates.csv"] * len(data))


def test_the_tempo_adjustment_undoes_a_steady_delay():
    rows = [
        (year, age, order, (1 - pace) * level * stats.norm.pdf(age + 0.5, 29 + pace * year, 3))
        for order, level, pace in [(1, 0.9, 0.2), (2, 0.6, 0.1), (3, 0, 0)]
        for year in range(5)
        for age in AGES
    ]
    table = cl.tempo_adjusted_tfr(pd.DataFrame(rows, columns=["year", "age", "order", "rate"]))
    np.testing.assert_allclose(table.loc[1:3], [[0.72 + 0.54, 1.5]] * 3, rtol=1e-4)


def test_hazards_that_stopped_changing_have_no_effect():
    h = np.where((np.add.outer(np.arange(1930, 2000), AGES) < 1995), 0.12, 0.06)
    f = pd.DataFrame(-np.diff(np.exp(-h.cumsum(axis=1)), prepend=1), range(1930, 2000), AGES)
    rates = f.rename_axis(index="cohort", columns="age").stack().reset_index(name="rate")
    split = cl.decompose_tfr(rates.assign(order=1), 2000, 2005).loc["all"]
    assert split["hazard"] == pytest.approx(0, abs=1e-12) and split["population"] > 0.01


def test_life_expectancy_is_the_exponentials():
    rates = moves(range(40), well_dead=0.05).assign(sex="f")
    table = cl.multistate_table(rates, {"well": 1000}, form="exponential")
    expected = (1 - np.exp(-0.05 * (40 - np.arange(40)))) / 0.05
    np.testing.assert_allclose(table.ex.loc["f", "well"], expected)
    assert table.summary().loc[("f", "well")].tolist() == pytest.approx(
        [1, np.exp(-2), expected[0]]
    )


def test_the_pi_form_warns_of_age_groups():
    rates = moves(range(20, 50, 5), single_married=0.1, married_divorced=0.02)
    with pytest.warns(UserWarning, match="one move in 5 years"):
        cl.multistate_table(rates, {"single": 1})
    assert cl.multistate_table(rates, {"single": 1}, form="exponential").lx.shape == (7, 3)


def test_several_schedules_are_not_taken_for_one():
    with pytest.raises(cl.InputError, match="One schedule is needed"):
        cl.fit_glg(cl.birth_rates("bundled"))


def test_the_manual_has_every_name_and_no_deep_import(root):
    manual = (root / "docs" / "api.md").read_text("utf-8")
    assert [name for name in cl.__all__ if f"`{name}" not in manual] == []
    assert not re.search(r"(from|import) cohortlab\.", manual)
