"""Each finding of paper 3 on a projection where it is true, and on a broken one."""

from dataclasses import replace

import pandas as pd
import pytest

from cohortlab.datasets.marital_sources import MaritalSources, registered_both_first
from cohortlab.datasets.official import official
from cohortlab.methods.statuses.histories import women_at_50
from cohortlab.methods.statuses.marital import DIVORCE, FIRST_MARRIAGE
from cohortlab.methods.statuses.summaries import in_three
from cohortlab.replication import paper3

YEARS = range(2015, 2066)


@pytest.fixture(scope="module")
def sources():
    return MaritalSources("bundled")


@pytest.fixture(scope="module")
def model(sources):
    return sources.model(sources.rates(2015), YEARS)


def two_sexes(model):
    return paper3.two_sexes(model, [model.project()], [])


def test_3a_needs_published_results_and_fails_against_different_ones(sources, model):
    result = model.project()

    def against(other):
        table = in_three(other.project().population)
        return paper3.households(result, replace(sources.census, table=table), []).verdict

    assert paper3.households(result, None, []).verdict == "untested"
    assert against(model.but(form="linear")) == "holds"
    assert against(model.but(remarriage=0)) == "holds in part"
    assert against(model.but(remarriage=0, never_married_at_50=40)) == "does not hold"


def test_3b_tells_a_projection_that_meets_the_official_share_from_broken_ones(sources, model):
    share = sources.both_first(model).table["share"]

    def verdict(*divorce):
        results = [model.but(divorce=factor).project() for factor in divorce]
        shares = [women_at_50(result, share).loc[2050, "both_first"] for result in results]
        return paper3.first_marriages_at_50(shares, []).verdict

    assert verdict(1.2) == "holds"
    assert verdict(0) == verdict(1.5) == "does not hold"
    assert verdict(1.2, 1.5) == "untested"  # The assumption decides.


def test_3b_rests_on_registered_marriages_that_fit_another_tables_margins():
    table = official("japan/marriages_by_order_of_spouses_2015")
    again = official("japan/remarriages_2015_by_previous_status_estimate")
    again = again.groupby("sex")[["from_widowed", "from_divorced"]].sum().sum(axis=1)
    for sex, spouse in [("male", "groom"), ("female", "bride")]:
        counted = table.groupby(spouse)["marriages"].sum()["remarrying"]
        assert counted == pytest.approx(again[sex], rel=0.001)
    assert table["marriages"].sum() == 635_156  # The published total.
    assert registered_both_first() == pytest.approx(0.88, abs=0.001)


def test_3c_holds_for_like_sexes_and_not_when_mens_rates_are_wrong(model):
    base, rates = (
        pd.concat(dict.fromkeys(["female", "male"], table.loc["female"]), names=["sex"])
        for table in (model.base, model.rates)
    )
    alike = model.but(base=base, rates=rates, spouse_gap=0, gain_per_decade=None)
    assert two_sexes(alike).verdict == "untested"
    alike = alike.but(totals=alike.project().population.sum(axis=1))
    assert two_sexes(alike).verdict == "holds"
    wrong = rates.copy()
    wrong.loc[wrong.index.isin(["male"], level="sex"), [FIRST_MARRIAGE, DIVORCE]] *= 0.9
    assert two_sexes(alike.but(rates=wrong)).verdict == "does not hold"


@pytest.mark.slow
def test_japans_marriages_pass_3c_but_not_without_remarriage_or_migration(public):
    sources = MaritalSources("public")
    japan = sources.model(sources.rates(2015), YEARS)

    def marriages(**changes):
        return paper3.widest_gaps(japan.but(**changes).project())["Marriages"]

    assert marriages() < paper3.SEX_GAP < marriages(remarriage=0) < 5
    assert two_sexes(japan.but(remarriage=0)).verdict != "holds"
    assert marriages(totals=None) > paper3.SEX_GAP
    assert marriages(remarriage=0.5) < paper3.SEX_GAP  # A fault that the check misses.
