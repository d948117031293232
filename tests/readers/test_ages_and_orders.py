import numpy as np
import pytest

from cohortlab import InputError, read_rates


def by_age(write, rates, **options):
    rows = "".join(f"2000,{age},{rate}\n" for age, rate in rates.items())
    return read_rates(write(f"year,age,rate\n{rows}"), **options).set_index("age")["rate"]


@pytest.mark.parametrize(
    ("rates", "ages", "total"),
    [
        ({"20-24": 0.1}, (20, 24), 0.5),
        ({"15-17": 0.01, "18-19": 0.03, "20-24": 0.1, "25-34": 0.05}, (15, 34), 1.09),
        ({"15-19": 0.018, "15-17": 0.01, "18-19": 0.03, "20-24": 0.1}, (15, 24), 0.59),
        ({"Under 20": 0.01, 20: 0.04, 21: 0.05, "22+": 0.06}, (15, 22), 0.2),
        ({"14歳以下": 0.001, "15歳": 0.01, "16歳": 0.02}, (14, 16), 0.031),
        ({"Under 15": 0.001, "15-19": 0.01, "20+": 0.02}, (10, 24), 0.155),
        ({"20-24": 0.1, 20: 0.06, 21: 0.08}, (20, 24), 0.5),
        ({"15-19": 0.01, "20-24": 0.1, "15-49": 0.04}, (15, 24), 0.55),
        ({"20*": 0.1, "21¹": 0.2}, (20, 21), 0.3),
    ],
)
def test_every_age_is_counted_once(write, rates, ages, total):
    single = by_age(write, rates)
    assert single.index.tolist() == list(range(ages[0], ages[1] + 1))
    assert single.sum() == pytest.approx(total)


def test_groups_that_overlap_are_refused(write):
    with pytest.raises(InputError, match="overlap at 20"):
        by_age(write, {"16-20": 0.1, "20-24": 0.1})


def test_one_population_may_give_groups_by_their_first_age(write):
    rows = [f"A,2000,{age},0.05" for age in range(20, 35)]
    rows += [f"B,2000,{age},0.05" for age in (20, 25, 30)]
    rates = read_rates(write("\n".join(["population,year,age,rate", *rows])))
    np.testing.assert_allclose(rates.groupby("population")["rate"].sum(), 0.75)


def test_births_by_group_take_the_exposure_of_the_whole_group(write):
    births = write("year,age,births\n2000,20-24,50\n2000,25-29,50\n")
    rows = "".join(f"2000,{age},0.1\n" for age in range(20, 30))
    women = write(f"year,age,women (thousands)\n{rows}", "women.csv")
    np.testing.assert_allclose(read_rates(births, exposure=women)["rate"], 0.1)
    with pytest.raises(InputError, match="no exposure"):
        read_rates(
            write("year,age,births\n2000,20,5\n"),
            exposure=write("year,age,women\n2000,20-24,500\n", "women.csv"),
        )


def test_an_age_with_no_women_in_any_year_is_absent(write):
    rates = read_rates(write("year,age,births,women\n2000,20,1,10\n2000,21,0,0\n2000,22,1,10\n"))
    assert rates["age"].tolist() == [20, 22] and "line 3: no woman-years" in rates.attrs["account"]


@pytest.mark.parametrize(
    "text",
    [
        "year,age,asfr1,ASFR 2 or more\n2000,20,0.05,0.03",
        "year,age,b1,b2plus,exposure\n2000,20,5,3,100",
        "year,age,1st,2nd and higher\n2000,20,0.05,0.03",
        "year,age,rate1¹,rate2²\n2000,20,0.05,0.03",
        "year,age,asfr1,asfr2,asfr1p\n2000,20,0.05,0.03,0.08",
        "year,age,order,rate\n2000,20,1,0.05\n2000,20,2+,0.03\n2000,20,1+,0.08",
    ],
)
def test_open_orders_are_kept_and_subtotals_are_not(write, text):
    assert read_rates(write(text)).set_index("order")["rate"].to_dict() == {1: 0.05, 2: 0.03}


def test_years_may_close_at_different_orders(write):
    rows = "2000,20,1,0.1\n2000,20,2+,0.3\n2001,20,1,0.1\n2001,20,2,0.1\n2001,20,3+,0.1\n"
    assert len(read_rates(write(f"year,age,order,rate\n{rows}"))) == 5


def test_a_subtotal_that_its_parts_fall_short_of_is_refused(write):
    with pytest.raises(InputError, match="asfr2p and also asfr2, asfr3"):
        read_rates(write("year,age,asfr1,asfr2p,asfr2,asfr3\n2000,20,0.1,0.09,0.03,0.02\n"))


@pytest.mark.parametrize(
    ("head", "time"),
    [
        ("age/birth year", "cohort"),
        ("Women born in each year\nage", "cohort"),
        ("From the cohort study\nage/year", "year"),
        ("Rates by calendar year\nage", "year"),
    ],
)
def test_the_corner_and_then_the_title_tell_cohorts_from_years(write, head, time):
    assert time in read_rates(write(f"{head},1950,1951\n20,0.1,0.2\n21,0.3,0.1\n"))


def test_a_year_of_birth_is_the_mothers_only_in_a_heading(write):
    for heading in ("Year of birth", "Year (of birth)"):
        assert "cohort" in read_rates(write(f"{heading},age,rate\n1950,20,0.1\n"))
    with pytest.raises(InputError, match="age/year or age/cohort"):
        read_rates(write("By age of mother and year of birth\nage,1950,1951\n20,0.1,0.2\n"))


@pytest.mark.parametrize("heading", ["2002 (provisional)", "2002*", "2002¹", "2002 p", "2002[a]"])
def test_a_marked_year_is_read_and_reported(write, heading):
    rates = read_rates(write(f"age/year,2000,2001,{heading}\n20,0.1,0.2,0.3\n"))
    assert rates["year"].tolist() == [2000, 2001, 2002]
    assert f"without its mark in {heading}" in rates.attrs["account"]


def test_a_population_is_chosen_by_its_name_or_its_code(write):
    head = "Country,Code,Year,Age,ASFR\nNorth,N,2000,20,0.1\n"
    for wanted in ("South", "s"):
        rates = read_rates(write(f"{head}South,S,2000,20,0.2\n"), population=wanted)
        assert rates["rate"].tolist() == [0.2]
    with pytest.raises(InputError, match="as Country and Code"):
        read_rates(write(f"{head}North,S,2000,21,0.2\n"))
