import warnings

import numpy as np
import pandas as pd
import pytest

from cohortlab import InputError
from cohortlab.datasets.fertility_records import EVENTS, own_records
from cohortlab.errors import InputWarning
from cohortlab.methods.parity.fertility_table import MOVES, STATES


@pytest.fixture
def read(root, tmp_path):
    examples = {
        name: pd.read_csv(root / "examples" / f"04_{name}.csv", comment="#")
        for name in ("events", "census")
    }

    def read(events=lambda t: t, census=lambda t: t):
        for name, change in [("events", events), ("census", census)]:
            made = change(examples[name])
            text = made if isinstance(made, str) else made.to_csv(index=False)
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        return own_records(tmp_path / "events.csv", tmp_path / "census.csv", "Here")

    return read


@pytest.fixture(scope="module")
def plain(root):
    return own_records(*(root / "examples" / f"04_{n}.csv" for n in ("events", "census")), "Here")


def as_shares(table, whole=1):
    return table.assign(**whole * table[STATES].div(table[STATES].sum(axis=1), axis=0))


def single_ages(table):
    return pd.concat([table.assign(age=table["age"] + i) for i in range(5)])


def split(table, column, *higher):
    part = table[column] // 3
    return table.assign(
        **{column: table[column] - len(higher) * part}, **dict.fromkeys(higher, part)
    )


def put(row, column, value):
    return lambda t: t.assign(**{column: t[column].mask(t.index == row, value)})


def test_the_example_files_are_read_as_rates_and_shares(read, root):
    groups = read()
    assert list(groups) == ["Coast", "Hills"]
    row = pd.read_csv(root / "examples" / "04_events.csv", comment="#").iloc[2]
    assert groups["Coast"].rates.table.loc[(2010, 25), "births_2"] == row["births_2"] / row["women"]
    assert all(data.own for data in groups["Hills"])


@pytest.mark.parametrize(
    "changes",
    [
        {"census": as_shares},
        {"census": lambda t: as_shares(t, 100)},
        {"census": single_ages, "events": single_ages},
        {"events": lambda t: t.iloc[::-1, ::-1]},
        {
            "events": lambda t: pd.concat(
                [t, t.iloc[:1].assign(age=50), t.iloc[:1].assign(year=1999)]
            )
        },
        {
            "events": lambda t: t.rename(
                columns={"year": "年次", "births_1": "第1子", "women": "女子人口"}
            )
        },
        {"census": lambda t: t.rename(columns={"never_married": "未婚", "parity_4": "Parity 4+"})},
        {"census": lambda t: split(t, "parity_4", "parity_5", "Parity 6 or more")},
        {"events": lambda t: t.assign(group=t["group"].str.upper())},
        {"events": put(3, "group", "coast")},
        {"events": lambda t: pd.concat([t, pd.DataFrame({"group": ["Total"], "women": [1]})])},
        {"events": lambda t: split(t, "births_5", "births_6+")},
        {"events": lambda t: t.rename(columns={"births_2": "Births2", "births_5": "第5子以上"})},
    ],
)
def test_other_ways_to_write_the_files_give_the_same_records(read, plain, changes):
    for first, other in zip(plain["Coast"], read(**changes)["Coast"], strict=True):
        pd.testing.assert_frame_equal(first.table, other.table)


def test_the_group_and_fifth_births_are_optional(read):
    def one(table):
        return table.query("group == 'Hills'").drop(columns=["group", "births_5"], errors="ignore")

    assert read(one, one)["Here"].rates.table.columns.tolist() == EVENTS[:-1]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"events": put(3, "births_2", -4)}, "line 5: births_2 '-4' is missing or negative"),
        ({"events": put(3, "women", 0)}, "line 5: women '0' leaves no one"),
        ({"events": put(3, "women", 40)}, "line 5: first_marriages .* more than the women"),
        ({"events": put(3, "age", 25)}, "line 5: age '25' repeats"),
        ({"events": lambda t: t.query("year != 2012")}, "no row for Coast, year 2012, age 15"),
        ({"events": lambda t: single_ages(t).query("age != 33")}, "Coast, year 2010, age 33"),
        ({"events": lambda t: t.rename(columns={"births_4": "births_4+"})}, "no header row"),
        (
            {"census": lambda t: t.rename(columns={"parity_4": "parity_4+"}).assign(parity_5=0)},
            "parity 4 and over, and also parity_5",
        ),
        ({"census": lambda t: t.drop(3)}, "no row for Coast, year 2010, age 30"),
        ({"census": lambda t: put(3, "parity_1", 0.9)(as_shares(t))}, "line 5: .* sum to 1.*not 1"),
        ({"census": lambda t: single_ages(as_shares(t))}, "counts are needed"),
        ({"census": lambda t: t.query("year == 2010")}, "only 2010 for Coast"),
        ({"census": lambda t: t.query("group == 'Coast'")}, r"'Hills'\], but .* \['Coast'\]"),
    ],
)
def test_a_bad_file_is_refused_by_its_cell(read, changes, message):
    with pytest.raises(InputError, match=message):
        read(**changes)


def test_one_file_alone_is_refused(root):
    with pytest.raises(InputError, match="both events_file and census_file"):
        own_records(root / "examples" / "04_events.csv", None, "Here")


def in_unit(size, words, *columns):
    names = {name: f"{name} ({words})" for name in columns}
    return lambda t: t.assign(**t[list(columns)] / size).rename(columns=names)


def titled(title, change=lambda t: t):
    return lambda t: f"{title}\n{change(t).to_csv(index=False)}"


def add_row(**cells):
    return lambda t: pd.concat([t, t.iloc[:1].assign(**cells)])


def labelled(**labels):
    """Ages as 15-19 and so on, but for those given as in ``a45="45+"``."""
    return lambda t: t.assign(age=[labels.get(f"a{a}", f"{a}-{a + 4}") for a in t["age"]])


def same(groups, others):
    return all(
        a.table.shape == b.table.shape and np.allclose(a.table, b.table, rtol=1e-9)
        for name in groups
        for a, b in zip(groups[name], others[name], strict=True)
    )


def accounts(groups):
    return "\n".join(data.account for data in groups["Coast"])


def with_statuses(t):
    wives = t[STATES[1:]].sum(axis=1)
    return t.assign(married=wives - wives // 10, divorced=wives // 10)


@pytest.mark.parametrize(
    ("changes", "reported"),
    [
        ({"events": in_unit(1000, "thousands", "women")}, "women (thousands) in units of 1,000"),
        ({"events": in_unit(100, "hundreds", "births_1")}, "in units of 100"),
        ({"census": in_unit(1000, "'000", "never_married")}, "in units of 1,000"),
        (
            {
                "events": titled(
                    "Women and events, in thousands", in_unit(1, "persons", "women", *EVENTS)
                )
            },
            "84 rows",
        ),
        (
            {
                "census": lambda t: in_unit(1, "%", *STATES)(as_shares(t, 100)).assign(
                    **{"total (thousands)": 40}
                )
            },
            "shares of 100",
        ),
        ({"census": titled("Per 1,000 women", lambda t: as_shares(t, 1000))}, "shares of 1000"),
        (
            {"events": lambda t: split(t, "births_5", "births_6plus")},
            "Added up births_5, births_6plus",
        ),
        ({"events": lambda t: t.assign(births_3plus=t[EVENTS[3:]].sum(axis=1))}, "births_3plus"),
        (
            {"events": lambda t: t.assign(remarriages=7, tfr=1.3, note="final")},
            "remarriages, tfr, note",
        ),
        (
            {"events": titled("Births, and rates per 1,000", lambda t: t.assign(rate=5))},
            "not needed: rate",
        ),
        ({"census": lambda t: t.assign(women=t[STATES].sum(axis=1) + 500)}, "not needed: women"),
        ({"census": with_statuses}, "not needed: married, divorced"),
        ({"events": add_row(age="Total")}, "line 86: the age is Total"),
        ({"census": add_row(group="Total", year="", age=840)}, "Left out line 30"),
        ({"events": add_row(age="Under 15")}, "line 86: ages outside 15-49"),
        ({"census": add_row(age="50+", parity_0="..")}, "line 30: ages outside 15-49"),
        ({"events": add_row(year=2016)}, "line 86: years before the first census or after"),
        ({"events": labelled(a15="Under 20", a45="45+")}, "Under 20, 45+ as lying within 15-49"),
        (
            {"census": lambda t: pd.concat([t.assign(sex="F"), t.assign(sex="Male", parity_0=1)])},
            "not women",
        ),
        ({"events": lambda t: t.assign(births_1=t["births_1"].astype(str) + "¹")}, "marks: ¹"),
    ],
)
def test_what_is_converted_or_harmless_is_reported_with_no_warning(read, plain, changes, reported):
    groups = read(**changes)
    assert same(plain, groups) and reported in accounts(groups)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"events": lambda t: t.assign(order_not_stated=3)}, "order_not_stated"),
        ({"events": lambda t: t.assign(higher=t["births_4"] // 2)}, "higher"),
        ({"census": lambda t: t.assign(separated=400)}, "separated"),
        ({"census": lambda t: t.assign(parity_unknown=t["parity_1"] // 9)}, "parity_unknown"),
        ({"events": add_row(age="Not stated")}, "the age is Not stated"),
        ({"census": lambda t: labelled(a45="45+")(as_shares(t))}, "45\\+ may include"),
        (
            {"events": lambda t: labelled(a45="45+")(put(6, "women", 250_000)(t))},
            "45\\+ may include",
        ),
    ],
)
def test_figures_that_could_change_the_result_draw_a_warning(read, changes, named):
    with pytest.warns(InputWarning, match=named):
        assert "Warning:" in accounts(read(**changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"events": in_unit(40, "per 1,000 women", "births_1")}, "births_1 .* is per 1,000"),
        ({"events": in_unit(4, "per 10000", *MOVES)}, "is per 10,000"),
        ({"events": titled("Events per 1,000 women")}, "figures are per 1,000"),
        ({"events": lambda t: t.assign(unit="per 1000")}, "figures are per 1,000"),
        ({"events": lambda t: t.assign(births_2="3%")}, "births_2 is per 100"),
        ({"events": in_unit(1, "thousands", "births_1")}, "more than the women"),
        (
            {"census": in_unit(400, "%", "never_married")},
            "shares in some states, but not in parity_0",
        ),
        ({"census": in_unit(800, "%", *STATES)}, "sum to 50, not 100"),
        (
            {"census": titled("Per cent", lambda t: t.assign(**t[STATES] / 800))},
            "sum to 50, not 100",
        ),
        (
            {"census": titled("Per 1,000", lambda t: single_ages(as_shares(t, 1000)))},
            "counts are needed",
        ),
        ({"census": labelled(a45="45-54")}, "'45-54' is neither a single age nor a five-year"),
        (
            {
                "events": lambda t: (
                    single_ages(t).astype({"age": str}).replace({"age": {"20": "20-24"}})
                )
            },
            "'20-24' stands among single ages",
        ),
        ({"events": labelled(a15="Oct-14")}, "Excel"),
        ({"events": lambda t: t.assign(**{"births_6plus": 1, "births_7": 1})}, "births 6 and over"),
        ({"census": lambda t: t.assign(sex="male")}, "no rows for women"),
    ],
)
def test_a_unit_or_an_age_that_cannot_be_honoured_is_refused(read, changes, message):
    with pytest.raises(InputError, match=message):
        read(**changes)


@pytest.mark.parametrize("seed", range(6))
def test_an_added_column_row_or_unit_gives_the_right_result_and_is_named(read, plain, seed):
    rng = np.random.default_rng(seed)
    file, columns = [("events", ["women", *EVENTS]), ("census", STATES)][seed % 2]
    word = "".join(rng.choice(list("bcdfghjklq"), 6))
    size, unit = [(100, "hundreds"), (1000, "thousands"), (10**6, "millions")][rng.integers(3)]
    change, named = [
        (
            lambda t: t.assign(**{word: rng.integers(1, 99, len(t))}),
            f"Warning: Left out the column {word}",
        ),
        (add_row(age=rng.choice([10, 50, 55, 80])), "ages outside 15-49"),
        (in_unit(size, unit, *rng.choice(columns, 2, replace=False)), f"units of {size:,}"),
    ][seed % 3]
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        groups = read(**{file: change})
    assert same(plain, groups) and named in accounts(groups)
