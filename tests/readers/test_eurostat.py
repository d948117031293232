import pandas as pd
import pytest

from cohortlab import InputError, read_rates
from cohortlab.datasets import outlook
from cohortlab.errors import InputWarning
from cohortlab.readers.reading import read_any

RATES = [("TOTAL", "Total", 0.3), ("Y20", "20 years", 0.1), ("Y21", "21 years", 0.2)]
#: The header and a row of SDMX-CSV with codes, with labels, with both in a cell, and side by side.
FORMS = [
    (
        "DATAFLOW,LAST UPDATE,freq,unit,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        "ESTAT:DEMO_FRATE(1.0),01/02/24 23:00:00,A,NR,{0},SE,2020,{2},p",
    ),
    (
        "DATAFLOW,freq,age,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG",
        "ESTAT:DEMO_FRATE(1.0),Annual,{1},Sweden,2020,{2},p",
    ),
    (
        "STRUCTURE,age: Age class,geo: Entity,TIME_PERIOD: Time,OBS_VALUE,OBS_FLAG: Flag",
        "dataflow,{0}: {1},SE: Sweden,2020,{2},p: provisional",
    ),
    (
        "age,Age class,geo,Entity,TIME_PERIOD,Time,OBS_VALUE,Observation value,OBS_FLAG",
        "{0},{1},SE,Sweden,2020,,{2},,p",
    ),
]


def tsv(keys, rows):
    lines = [f"{keys},geo\\TIME_PERIOD\t2020 ", *(f"{k},SE\t{v} " for k, v in rows.items())]
    return "\n".join(lines)


@pytest.mark.parametrize(("header", "row"), FORMS)
def test_sdmx_csv(write, header, row):
    file = write("\n".join([header, *(row.format(*rate) for rate in RATES)]))
    rates = read_rates(file, population="Sweden")
    assert rates.set_index("age")["rate"].to_dict() == {20: 0.1, 21: 0.2}
    assert "flags: p" in rates.attrs["account"]


def test_births_by_order_over_the_women_with_open_and_unknown_ages(write):
    births = {"Y20,COMPLET,1": 10, "Y20,COMPLET,GE2": "5 e", "Y20,COMPLET,TOTAL": 15}
    births |= {"Y20,REACH,1": 99, "Y21,COMPLET,1": 20, "UNK,COMPLET,1": 3}
    women = {"Y20,F": 100, "Y21,F": 50, "Y20,M": 7, "Y20,T": 107, "Y_OPEN,F": 9, "UNK,F": 0}
    files = write(tsv("age,agedef,ord_brth", births)), write(tsv("age,sex", women), "women.tsv")
    with pytest.warns(InputWarning, match="line 7: the age is UNK"):
        rates = read_rates(files[0], exposure=files[1])
    assert rates[["age", "order", "rate"]].to_numpy().tolist() == [
        [20, 1, 0.1],
        [20, 2, 0.05],
        [21, 1, 0.4],
    ]


def test_the_open_class_begins_after_the_last_age_with_a_figure(write):
    ages = {"Y15": 10, "Y16": 20, "Y17": ":", "Y_OPEN": 70, "UNK": 0, "TOTAL": 100}
    people = {f"NR,{age},{sex}": n for age, n in ages.items() for sex in "FMT"}
    totals = outlook.official_totals("bundled", "X", 2020, file=write(tsv("unit,age,sex", people)))
    assert totals.table.loc[2020, "male"]["total"].to_dict() == {15: 10, 16: 20, 17: 70}


@pytest.mark.parametrize(
    ("keys", "rows", "cause"),
    [
        ("age,agedef", {"Y20,REACH": 0.1}, "completed years are needed"),
        ("age,citizen", {"Y20,NAT": 0.1, "Y20,FOR": 0.2}, "several values of citizen: NAT, FOR"),
        ("age,unit", {"Y20,NR": 400}, "need woman-years"),
    ],
)
def test_what_is_not_one_series_of_rates_is_refused_but_can_be_unfolded(write, keys, rows, cause):
    file = write(tsv(keys, rows))
    with pytest.raises(InputError, match=cause):
        read_rates(file)
    assert read_any(file)["value"].tolist() == list(rows.values())


@pytest.fixture
def bulk(real_data):
    return real_data / "eurostat" / "estat_demo_frate.tsv"


@pytest.mark.parametrize(
    ("place", "year", "total", "from_15_to_49"),
    [("SE", 2020, 1.66899, 1.66846), ("IT", 2010, 1.44063, 1.44015), ("ES", 2022, 1.15727, 1.1563)],
)
def test_the_bulk_file_gives_eurostats_sums(bulk, place, year, total, from_15_to_49):
    rates = read_rates(bulk, population=place).query("year == @year").set_index("age")["rate"]
    assert rates.loc[15:49].sum() == pytest.approx(from_15_to_49, abs=1e-9)
    assert rates.sum() == pytest.approx(total, abs=1e-4)


@pytest.mark.slow
def test_every_place_and_year_adds_up_to_eurostats_total(bulk):
    plain = pd.read_csv(bulk, sep="\t", index_col=0).filter(like="TOTAL", axis=0)
    plain = plain.rename(index=lambda keys: keys.split(",")[-1], columns=int).stack()
    totals = pd.to_numeric(plain.str.split().str[0], errors="coerce").dropna()
    ours = read_rates(bulk).groupby(["population", "year"])["rate"].sum()
    gap = (ours - totals.rename_axis(ours.index.names)).dropna().abs()
    print(len(gap), len(ours), gap.describe(), gap.nlargest(8), (gap > 1e-3).sum())
    assert len(gap) > 1900 and gap.median() < 1e-4


def test_headings_in_capitals_mean_the_same(write):
    rows = [
        f"A,Y{age},{agedef},SE\t{rate}"
        for age in (20, 21)
        for agedef, rate in [("REACH", 0.1), ("COMPLET", 0.2)]
    ]
    rates = read_rates(write("\n".join(["FREQ,AGE,AGEDEF,GEO\\TIME_PERIOD\t2020", *rows])))
    assert rates[["population", "rate"]].to_numpy().tolist() == [["SE", 0.2]] * 2
