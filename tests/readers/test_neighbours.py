"""Neighbours from GAL files and from tables. Most files describe six areas in a ring."""

import gzip
import warnings
from itertools import combinations, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from cohortlab import InputError
from cohortlab.datasets.areas import area_pairs, area_table
from cohortlab.errors import InputWarning

RING = {frozenset([str(i), str(i % 6 + 1)]) for i in range(1, 7)}
GAL = "0 6 districts id\n1 2\n2 6\n2 2\n1 3\n3 2\n2 4\n4 2\n3 5\n5 2\n4 6\n6 2\n1 5\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("pairs")

    def read(content, ids="123456"):
        (folder / "areas.csv").write_text("id,women\n" + "".join(f"{i},1000\n" for i in ids))
        (folder / "input").write_bytes(content if isinstance(content, bytes) else content.encode())
        own = area_table(2015, 2018, file=folder / "areas.csv")
        found = area_pairs(own, None, file=folder / "input")
        return set(map(frozenset, found.table[["id", "neighbour"]].dropna().values)), found.account

    return read


def every_pair(name, yes, no, pairs=RING, ids="123456"):
    rows = [f"{a},{b},{yes if {a, b} in pairs else no}\n" for a, b in product(ids, ids)]
    return f"id,neighbour,{name}\n" + "".join(rows)


@pytest.mark.parametrize(
    "content",
    [
        GAL,
        GAL.replace("0 6 districts id", "6"),
        GAL.replace(" ", "\t").replace("\n", " \r\n").encode("utf-16"),
        gzip.compress(f"# Made by GeoDa\n{GAL}".encode()),
    ],
    ids=["GeoDa", "count alone", "Windows", "packed"],
)
def test_a_gal_file_is_known_by_its_content(read, content):
    pairs, account = read(content)
    assert pairs == RING and "6 areas, as a GAL file" in account


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("6 2\n1 5\n", "6 2\n", "line 12: area 6 should have 2 neighbours, but 0"),
        ("6 2\n1 5\n", "", "says 6 areas, and 5 follow"),
        ("3 2\n", "2 2\n", "line 6: area 2 is given twice"),
        ("3 2\n", "North End 2\n", "line 6: .* cannot hold a space"),
        ("id\n1 2\n", "id\n1 2 0.5\n", "GWT file"),
    ],
)
def test_a_fault_in_a_gal_file_is_named(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(GAL.replace(old, new))


@given(
    st.sets(st.sampled_from(list(combinations("abcdef", 2))), min_size=1, max_size=12), st.data()
)
def test_any_map_with_its_islands_comes_back_from_both_forms(read, edges, data):
    pairs, gap = set(map(frozenset, edges)), data.draw(st.sampled_from(["", "\n"]))
    lists = {a: [b for b in "abcdef" if {a, b} in pairs] for a in "abcdef"}
    gal = "".join(f"{a} {len(b)}\n" + (" ".join(b) + "\n" if b else gap) for a, b in lists.items())
    assert read(f"6\n{gal}", "abcdef")[0] == pairs
    assert read(every_pair("weight", 1, 0, pairs, "abcdef"), "abcdef")[0] == pairs


@pytest.mark.parametrize(
    ("name", "yes", "no"), [("weight", 1, 0), ("W", 0.5, "0.0"), ("adjacent", "TRUE", "FALSE")]
)
def test_a_pair_of_weight_zero_is_no_pair(read, name, yes, no):
    pairs, account = read(every_pair(name, yes, no))
    assert pairs == RING and f"{name} is 0, so the two are not neighbours" in account


def without_selves(text):
    return "".join(row for row in text.splitlines(True) if row[0] != row[2])


@pytest.mark.parametrize(
    ("content", "ids", "message"),
    [
        (GAL.replace("1 2\n2 6", "1 1\n2"), "123456", "one way only: 6 to 1"),
        (GAL.replace("0 6 districts id", "6"), "654321", "may be row numbers"),
        (every_pair("weight", 1, 0).replace("1,2,1", "1,2,0"), "123456", "one way is 0: 2 to 1"),
        (every_pair("weight", 1, 0).replace("1,2,1", "1,2,3"), "123456", "weights them all alike"),
        (without_selves(every_pair("km", 10, 90)), "123456", "neighbour of every other"),
        ("id,neighbour,open\n1,2,yes\n2,3,no\n3,4,yes\n", "1234", "column open"),
        ("id,neighbour,neighbour2\n1,2,3\n2,3,\n3,4,\n", "1234", "column neighbour2"),
    ],
    ids=range(7),
)
def test_what_could_change_the_neighbours_draws_a_warning(read, content, ids, message):
    with pytest.warns(InputWarning, match=message):
        read(content, ids)


@pytest.mark.parametrize("weight", ["-1", "", "near"])
def test_a_weight_that_says_neither_is_refused(read, weight):
    with pytest.raises(InputError, match="line 3: weight"):
        read(every_pair("weight", 1, 0).replace("1,2,1", f"1,2,{weight}"))


@given(st.sampled_from(["border_km", "link", "x"]), st.lists(st.integers(0, 3), min_size=6))
def test_an_added_column_is_named_and_warns_if_it_could_deny_a_pair(read, name, values):
    rows = [f"{i + 1},{(i + 1) % 6 + 1},{values[i]}\n" for i in range(6)]
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        pairs, account = read(f"id,neighbour,{name}\n" + "".join(rows))
    assert pairs == RING and f"not needed: {name}" in account
    assert bool(raised) == (0 in values[:6])


def test_kinds_that_may_not_count_are_named(read):
    account = read("id,neighbour,kind\n1,2,Land.\n2,3,lnad\n3,4,\n", "1234")[1]
    assert "1 row of kind lnad" in account and "kind land" not in account
