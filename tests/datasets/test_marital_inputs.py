import numpy as np
import pandas as pd
import pytest

from cohortlab import InputError
from cohortlab.datasets import marital as data
from cohortlab.datasets import outlook
from cohortlab.datasets.official import official
from cohortlab.methods.statuses import marital, marital_future, projection
from cohortlab.methods.statuses.marital import STATUSES


@pytest.fixture
def population(root):
    return pd.read_csv(root / "examples" / "03_population.csv", comment="#")


@pytest.fixture
def read(tmp_path):
    def census(table):
        table.to_csv(tmp_path / "own.csv", index=False)
        return data.censuses("bundled", "Here", file=tmp_path / "own.csv").table

    return census


def test_the_public_base_population_gives_table_1s_census_column(public):
    women = data.censuses("public", "Japan").table.loc[2015, "female", 50]
    assert (100 * women / women.sum()).round(1).tolist() == [14.4, 73.0, 1.9, 10.7]


def test_the_2020_census_gives_the_published_shares_never_married_at_50(public):
    people = data.censuses("public", "Japan").table.loc[2020].query("45 <= age < 55")
    groups = people.groupby(["sex", lambda cell: cell[1] // 5]).sum()
    ours = 100 * (groups["never_married"] / groups.sum(axis=1)).groupby("sex").mean()
    assert ours.round(2).to_dict() == {"female": 17.81, "male": 28.25}


def test_future_mortality_gives_the_official_life_expectancies_of_2015(public):
    q = outlook.future_mortality("public", "Japan", 2015).table
    e0 = [marital_future.life_expectancy(q.loc[sex, 2015]) for sex in ("male", "female")]
    assert e0 == pytest.approx([80.75, 86.98], abs=0.01)


@pytest.mark.parametrize("year", [2015, 2020])
def test_rates_times_exposure_give_back_the_registered_events(public, year):
    people = data.censuses("public", "Japan").table.loc[year]
    events, deaths = data.marital_events("Japan"), data.deaths_by_status("Japan")
    rates = marital.transition_rates(people, events.table.loc[year], deaths.table.loc[year])
    moves = rates * people[rates.columns.get_level_values("from")].to_numpy()
    totals = official("japan/marriage_divorce_totals").set_index(["year", "event"]).loc[year]
    for event, to in [("marriage", "married"), ("divorce", "divorced")]:
        by_sex = moves.xs(to, axis=1, level="to").sum(axis=1).groupby("sex").sum()
        # The tables by age leave out a few people of unknown age.
        np.testing.assert_allclose(by_sex, totals.loc[event, "same_year_registered"], atol=2)
        corrected = by_sex / data.on_time(events, year)[event]
        np.testing.assert_allclose(corrected, totals.loc[event, "all_registered"], atol=3)


@pytest.mark.parametrize(("year", "official_years"), [(2015, 11), (2020, 51)])
def test_japans_projection_equals_the_official_totals_wherever_given(public, year, official_years):
    people = data.censuses("public", "Japan").table.loc[year]
    events, deaths = data.marital_events("Japan"), data.deaths_by_status("Japan")
    rates = marital.transition_rates(people, events.table.loc[year], deaths.table.loc[year])
    held = pd.concat(dict.fromkeys(range(year, year + 51), rates), names=["year"])
    steps = projection.census_years(projection.age_steps(marital.marital_table(held)))
    totals = outlook.official_totals("public", "Japan", year).table["total"]
    ours = projection.project(people, steps, totals).population.sum(axis=1)
    assert len(totals.index.unique("year")) == official_years
    np.testing.assert_allclose(ours[totals.index], totals, rtol=1e-12)


def test_the_rebuilt_household_projection_keeps_the_official_totals_in_five_year_steps(public):
    people = data.censuses("public", "Japan").table.loc[2015]
    people = people[STATUSES[:2]].assign(formerly_married=people[STATUSES[2:]].sum(axis=1))
    base = people.groupby(["sex", lambda cell: min(cell[1] // 5 * 5, 85)]).sum()
    totals = outlook.official_totals("public", "Japan", 2015).table["total"]
    steps = outlook.household_steps("public", "Japan", 2015).table
    rebuilt = projection.project(base.rename_axis(["sex", "age"]), steps, totals).population
    assert list(rebuilt.index.unique("year")) == list(range(2015, 2041, 5))
    assert rebuilt.loc[2040].sum().sum() == pytest.approx(totals[2040].sum())


def test_the_bundled_edition_needs_no_download_and_lends_nothing_to_another_place():
    assert data.censuses("bundled", "Japan").table.loc[2015, "male", 15].sum() == pytest.approx(
        615314
    )
    for load in (outlook.official_totals, outlook.future_mortality, outlook.household_steps):
        assert load("bundled", "Japan", 2015) is None and load("public", "Korea", 2015) is None
    with pytest.raises(InputError, match="Give events_file too"):
        data.marital_events("Korea")
    with pytest.raises(InputError, match="Give population_file too"):
        data.censuses("bundled", "Korea")


def test_japanese_names_shares_and_rows_for_both_sexes_read_as_the_plain_file(population, read):
    plain, total = read(population), population[STATUSES].sum(axis=1)
    both = population.groupby(["year", "age"], as_index=False)[STATUSES].sum().assign(sex="総数")
    japanese = pd.concat([both, population.replace({"male": "男", "female": "女"})])
    names = {
        "year": "年",
        "sex": "男女",
        "age": "年齢",
        "never_married": "未婚",
        "married": "有配偶",
    }
    pd.testing.assert_frame_equal(read(japanese.rename(columns=names)), plain)
    for whole in (1, 100):
        shares = population.assign(total=total, **whole * population[STATUSES].div(total, axis=0))
        pd.testing.assert_frame_equal(read(shares), plain)


def test_bad_cells_of_a_census_are_named(population, read):
    total = population[STATUSES].sum(axis=1)
    shares = population.assign(total=total, **population[STATUSES].div(total, axis=0))
    row = population.index == 3
    for table, message in [
        (population.assign(married=population["married"].mask(row, -5)), "line 5: married '-5'"),
        (population[~row], "no row for year 2010, sex female, age 30"),
        (population.query("sex == 'male'"), "no row for year 2010, sex female, age 15"),
        (population.query("age > 15"), "no row for year 2010, age 15"),
        (pd.concat([population, population[row]]), "repeats"),
        (
            shares.assign(married=shares["married"] + 0.1 * row),
            "age 30: the shares do not sum to 1",
        ),
        (shares.drop(columns="total"), "seems to hold shares"),
        (population.assign(total=total.mask(row, 9)), "age 30: the statuses add to more"),
    ]:
        with pytest.raises(InputError, match=message):
            read(table)


def test_a_missing_year_is_named(root, tmp_path):
    events = data.marital_events("Here", file=root / "examples" / "03_events.csv")
    with pytest.raises(InputError, match=r"no year 2012 .* only 2010, 2015"):
        data.on_time(events, 2012)
    with pytest.raises(InputError, match=r"must give q\(x\) for year 2005"):
        outlook.future_mortality("bundled", "Here", 2005, file=root / "examples/03_mortality.csv")
    schedule = pd.read_csv(root / "examples" / "03_schedule.csv", comment="#")
    schedule.query("year != 2013").to_csv(tmp_path / "gap.csv", index=False)
    with pytest.raises(InputError, match="no row for year 2013, age 15"):
        outlook.own_schedule(tmp_path / "gap.csv", "Here", range(2010, 2020))


@pytest.mark.parametrize("heading", ["total (thousands)", "人口(千人)", "Population ('000)"])
def test_totals_in_thousands_read_as_people(root, tmp_path, heading):
    plain = pd.read_csv(root / "examples" / "03_totals.csv", comment="#")
    thousands = plain.assign(total=plain["total"] / 1000).rename(columns={"total": heading})
    thousands.to_csv(tmp_path / "own.csv", index=False)
    totals = outlook.official_totals("bundled", "Here", 2010, file=tmp_path / "own.csv")
    np.testing.assert_allclose(totals.table["total"], plain["total"])


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("share (%)", "96"),
        ("share (%)", "96%"),
        ("share per 1000", "960"),
        ("割合(千人当たり)", "960"),
        ("share", "0.96"),
    ],
)
def test_a_share_reads_the_same_in_any_stated_unit(tmp_path, heading, cell):
    (tmp_path / "own.csv").write_text(f"age,{heading}\n15,{cell}\n20,{cell}\n", "utf-8")
    shares = outlook.own_both_first(tmp_path / "own.csv", "Here").table["share"]
    assert shares.tolist() == pytest.approx([0.96, 0.96])


def test_totals_in_five_year_groups_are_graduated_and_say_so(root, tmp_path):
    plain = pd.read_csv(root / "examples" / "03_totals.csv", comment="#")
    groups = plain.assign(age=plain["age"] // 5 * 5).groupby(["year", "sex", "age"]).sum()
    groups.to_csv(tmp_path / "own.csv")
    totals = outlook.official_totals("bundled", "Here", 2010, file=tmp_path / "own.csv")
    assert totals.status == "derived"
    true = plain["total"].to_numpy()
    even = plain.groupby(["sex", plain["age"] // 5])["total"].transform("mean")
    assert abs(totals.table["total"] - true).sum() < abs(even - true).sum() / 4
    np.testing.assert_allclose(totals.table.groupby(["sex", lambda c: c[2] // 5]).sum(), groups)


def test_totals_in_an_unstated_unit_are_refused(root, population, read):
    base = read(population).loc[2010]
    totals = outlook.official_totals("bundled", "Here", 2010, file=root / "examples/03_totals.csv")
    outlook.check_same_population(base, totals, 2010)
    with pytest.raises(InputError, match=r"03_totals.csv.* adults in 2025.*thousands"):
        outlook.check_same_population(1000 * base, totals, 2010)


def test_the_2017_totals_add_to_the_published_population(public):
    women = outlook._totals_2017("female").groupby(level=0).sum()
    assert women[[2015, 2065]].tolist() == pytest.approx([65_253_007, 45_674_038], abs=10)
