"""Every filled cell is used, or is named in the account, or the file is refused."""

import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from cohortlab import InputError, cli, read_rates
from cohortlab.datasets import births, marital, outlook, premarital
from cohortlab.errors import InputWarning
from cohortlab.readers import units

STATUSES = ["never_married", "married", "widowed", "divorced"]
TIDY = "year,age,rate\n2000,20,0.02\n2000,21,0.03\n"


class Input(NamedTuple):
    keys: dict
    values: list
    load: object
    are_counts: bool
    #: Whether a further column of figures could be one more part of the same whole.
    has_parts: bool


def own_rates(file):
    return births.own_rates(file, None)


RATES = {"year": [2000, 2001], "age": range(24, 28)}
PEOPLE = {"year": [2020], "sex": ["female", "male"], "age": [15, 20, 25]}
EVENTS = ["first_marriages", "remarriages", "divorces", "widowhoods"]
INPUTS = {
    "rates": Input(RATES, ["rate"], own_rates, False, False),
    "orders": Input(RATES, ["asfr1", "asfr2"], own_rates, False, True),
    "wide": Input({"age/year": range(24, 28)}, ["2000", "2001", "2002"], own_rates, False, True),
    "births": Input(RATES, ["births", "exposure"], own_rates, True, False),
    "deaths": Input(PEOPLE, STATUSES, lambda f: marital.deaths_by_status("X", file=f), True, True),
    "events": Input(PEOPLE, EVENTS, lambda f: marital.marital_events("X", file=f), True, True),
    "shares": Input(
        RATES, ["share"], lambda f: premarital.premarital_shares("X", file=f), False, False
    ),
    "both_first": Input(
        {"age": [15, 20, 25]}, ["share"], lambda f: outlook.own_both_first(f, "X"), False, False
    ),
}
UNITS = {
    True: {"thousands": 1e-3, "millions": 1e-6, "千人": 1e-3, "万人": 1e-4, "'000": 1e-3},
    False: {"per 1000": 1e3, "per 10 000 women": 1e4, "%": 100, "人口10万対": 1e5, "‰": 1e3},
}


def valid(kind, rng):
    table = pd.MultiIndex.from_product(kind.keys.values(), names=kind.keys).to_frame(index=False)
    for i, name in enumerate(kind.values):
        draws = rng.integers(200, 900, len(table))
        table[name] = draws * 10**i if kind.are_counts else draws / 1e4
    return table


def outcome(kind, file):
    """The table or None, all that the user is told, and the part of it that is hard to miss."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            data = kind.load(file)
        except InputError as error:
            return None, str(error), str(error)
    return data.table, data.account, " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", INPUTS)
def test_whatever_is_added_to_a_valid_file_is_read_rightly_or_named(write, name, seed):
    kind, rng = INPUTS[name], np.random.default_rng([seed, len(name)])
    table = valid(kind, rng)
    truth, account, loud = outcome(kind, write(table.to_csv(index=False)))
    assert f"{len(table) * (3 if name == 'wide' else 1)} rows" in account and not loud

    column = rng.choice(["other", "asfr_higher", "2003 (est. by us)", "annulled", "その他"])
    more = table.copy()
    more.insert(rng.integers(1, table.shape[1] + 1), column, rng.integers(1, 99, len(table)) / 1e3)
    got, account, loud = outcome(kind, write(more.to_csv(index=False)))
    assert column in (loud if kind.has_parts else account)
    assert got is None or got.equals(truth)

    lines = table.to_csv(index=False).splitlines()
    stray = table.iloc[[0]].astype(str)
    labels = {"age": "unknown"} if "age" in table else {"age/year": "unknown"}
    row = [
        stray.assign(**labels).to_csv(index=False, header=False).strip(),
        f"#{lines[1]}",
        f"elsewhere{lines[1][lines[1].index(',') :]}",
    ][seed]
    lines.insert(at := rng.integers(2, len(lines) + 1), row)
    assert f"line {at + 1}" in outcome(kind, write("\n".join(lines)))[2]

    unit, factor = list(UNITS[kind.are_counts].items())[rng.integers(5)]
    scaled = table.assign(**{value: table[value] * factor for value in kind.values})
    if name == "wide" or seed == 0:
        text = f"Table 1 ({unit})\n{scaled.to_csv(index=False)}"
    elif seed == 1:
        text = scaled.rename(columns={v: f"{v} ({unit})" for v in kind.values}).to_csv(index=False)
    else:
        text = scaled.assign(unit=unit).to_csv(index=False)
    got, account, loud = outcome(kind, write(text))
    pd.testing.assert_frame_equal(got, truth)
    assert not loud and f"{max(factor, 1 / factor):,.0f}" in account


@pytest.mark.parametrize(
    ("text", "base", "unit"),
    [
        ("Births per 10,000 women", 10_000, None),
        ("rate_per_100_000", 100_000, None),
        ("per hundred thousand", 100_000, None),
        ("pour mille", 1000, None),
        ("女性千人当たり", 1000, None),
        ("人口1000対", 1000, None),
        ("share (%)", 100, None),
        ("a 10% sample of 1/100th, paper 1000", None, None),
        ("Births per woman (in thousand)", 1, 1000),
        ("単位:1,000人", None, 1000),
        ("women (persons)", None, 1),
    ],
)
def test_units_are_told_from_other_words(text, base, unit):
    assert (units.rate_base(text), units.count_unit(text)) == (base, unit)


def test_read_prints_the_account_apart_from_the_table(write, capsys):
    text = (
        "Births per 1000 women\nyear,age,rate,se,\n2000,20,20 p,1,7\n2000,Total,20,1,\nSource: us"
    )
    assert cli.main(["read", str(write(text))]) == 0
    out, err = capsys.readouterr()
    assert out == "population,year,age,order,rate\nown,2000,20,1,0.02\n"
    for words in ["1 row of year, age, rate", "as per 1,000", "marks: p", "not needed: se"]:
        assert words in err
    for words in ["line 4: the age is Total", "“Source: us”", "Warning: Left out column 5"]:
        assert err.count(words) == 1


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (f"1999,20,0.5\n{TIDY}", "line 1: figures above the header"),
        (TIDY.replace("rate", "rate (per 1000)"), "no figure of rate .* is above 1"),
        (TIDY.replace("age", "age (reached in the year)"), "read as completed years"),
        ("year,age,asfr,asfr1,asfr2\n2000,20,0.1,0.04,0.03\n", "make up only 70%"),
        ("year,age,rate,multiplier\n2000,20,0.1,3\n", "column multiplier"),
        ("Births in thousands\nyear,age,births,exposure\n2000,20,5,90000\n", "exposure alike"),
    ],
)
def test_what_could_change_the_rates_draws_a_warning(write, text, named):
    with pytest.warns(InputWarning, match=named):
        assert "Warning: " in read_rates(write(text)).attrs["account"]


@pytest.mark.parametrize(
    "text",
    [
        ",year,age,rate,lower,upper\n0,2000,20,0.02,0.01,0.03\n1,2000,21,0.03,0.02,0.04\n",
        "year,age,rate,births,women,change (%)\n2000,20,0.02,2,100,4\n2000,21,0.03,3,100,5\n",
        "year,age,asfr,asfr1,b1,exposure\n2000,20,0.02,0.02,2,100\n2000,21,0.03,0.03,3,100\n",
        f"# by us\n{TIDY}\n,,\nyear,age,rate\nNote: thousands of thanks",
        TIDY.replace("rate\n", "rate\n,-,-\n"),
        "year，age，rate\n2000，20，0.02\n2000,21，0.03\n",
    ],
)
def test_harmless_additions_draw_none(write, text):
    assert read_rates(write(text))["rate"].tolist() == [0.02, 0.03]


@pytest.mark.parametrize(("corner", "time"), [("age/year", "year"), ("Age \\ Cohort", "cohort")])
def test_the_corner_of_a_wide_table_may_follow_its_places(write, corner, time):
    rates = read_rates(write(f"country,{corner},1960,1961\nA,20,0.1,0.2\nB,20,0.3,0.4\n"))
    assert rates.set_index(["population", time])["rate"].to_dict() == {
        ("A", 1960): 0.1,
        ("A", 1961): 0.2,
        ("B", 1960): 0.3,
        ("B", 1961): 0.4,
    }


@pytest.mark.parametrize("name", INPUTS)
def test_the_age_reached_draws_a_warning_in_any_input(write, name):
    table = valid(INPUTS[name], np.random.default_rng(0)).to_csv(index=False)
    loud = outcome(INPUTS[name], write(f"By age reached during the year\n{table}"))[2]
    assert "read as completed years" in loud


def test_a_column_of_the_age_reached_is_refused_with_the_way_on(write):
    with pytest.raises(InputError, match=r"completed years are needed.*formats\.md"):
        read_rates(write(TIDY.replace("age", "age reached")))


def test_a_dash_for_a_year_is_no_change_of_territory(write):
    with pytest.raises(InputError, match="line 4: year '-'"):
        read_rates(write(f"{TIDY}-,22,0.04\n"))


def census(write, headings, figures):
    rows = [f"2020,{sex},{age},{figures}" for sex in "fm" for age in (15, 20)]
    file = write("\n".join([f"year,sex,age,{headings}", *rows]))
    return marital.deaths_by_status("X", file=file)


@pytest.mark.parametrize(
    ("more", "figures"),
    [
        ("total (thousands)", "3,4,1,2,10"),
        ("total (thousands)", "3000,4000,1000,2000,10"),
        ("total (thousands)", "30,40,10,20,10e0"),
        ("別居", "3000,3500,1000,2000,500"),
        ("ever_married", "3000,4000,1000,2000,7000"),
    ],
)
def test_statuses_in_any_mix_of_units_and_subtotals(write, more, figures):
    if figures.endswith("e0"):
        headings = ",".join(f"{status} (%)" for status in STATUSES)
    else:
        headings = ",".join(STATUSES)
    table = census(write, f"{headings},{more}", figures).table
    assert table.iloc[0].tolist() == pytest.approx([3000, 4000, 1000, 2000])


def test_another_status_is_refused_and_a_lone_unit_warned_of(write):
    with pytest.raises(InputError, match=r"column Cohabiting.*legal status"):
        census(write, ",".join([*STATUSES, "Cohabiting"]), "30,40,10,20,5")
    with pytest.warns(InputWarning, match="married, widowed, divorced were read as they stand"):
        census(write, "never_married (thousands),married,widowed,divorced", "3,4,1,2")


def test_children_in_a_group_before_single_ages_are_left_out_and_named(write):
    rows = [f"2020,{sex},{age},100" for sex in "fm" for age in ("0-14", 15, 16, "17+")]
    file = write("\n".join(["year,sex,age,total", *rows]))
    totals = outlook.official_totals("bundled", "X", 2020, file=file)
    assert totals.table["total"].sum() == 600 and "lines 2, 6: ages under 15" in totals.account


def test_the_examples_come_with_an_account_and_no_warning(root):
    def at(name):
        return root / "examples" / f"{name}.csv"

    loaded = {
        "01_exposure": births.birth_rates(
            "bundled", file=at("01_births"), exposure=at("01_exposure")
        ),
        "03_population": marital.censuses("bundled", "X", file=at("03_population")),
        "03_mortality": outlook.future_mortality("bundled", "X", 2010, file=at("03_mortality")),
        "03_schedule": outlook.own_schedule(at("03_schedule"), "X", range(2010, 2015)),
        "03_comparison": outlook.own_comparison(at("03_comparison"), "X"),
    }
    for name, data in loaded.items():
        assert f"{name}.csv: read " in data.account
