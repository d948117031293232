"""`cohortlab verify` passes only a current run whose tables are the reference's."""

import json

import pytest

from cohortlab import InputError, cli, paths
from cohortlab.lesson import layout
from cohortlab.runner import papers, provenance, reference, verify

TABLE = "year,tfr,verdict\n2005,1.2601,holds\n2010,1.38733,untested\n"


@pytest.fixture
def built(compendium, monkeypatch):
    """File a table as a run would have, beside a reference that holds `TABLE`."""
    root = compendium.root
    monkeypatch.setattr(paths, "original", lambda: root)
    layout.write(root / "reports/_reference/bundled/01_a/table1_a.csv", TABLE.encode())
    compendium.notebook("01_a", "pass")

    def built(table, name="table1_a.csv"):
        run, (paper,) = layout.Run(root, "bundled"), papers.find(root)
        layout.write(path := run.reports / "01_a" / name, table.encode())
        record = provenance.recipe(paper, {"edition": "bundled"}, provenance.environment(root))
        record |= {"inputs": {}, "exhibits": [], "title": ""}
        record["outputs"] = {path.relative_to(root).as_posix(): provenance.digest(path)}
        layout.write(path.with_name("provenance.json"), json.dumps(record).encode())

    return built


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1.2601", "1.26015", "Verified: 1 tables"),
        ("1.2601", "1.27", "table1_a.csv, row 1 (2005), column tfr: 1.27 here, 1.2601 in the"),
        ("1.2601", "", "empty here, 1.2601 in the reference"),
        ("2010", "2011", "2011 here, 2010 in the reference"),
        ("holds", "holds in part", "column verdict: holds in part here, holds in the reference"),
        ("2005,1.2601,holds\n", "", "rows: 1 here, 2 in the reference"),
        ("tfr", "rate", "columns: year, rate, verdict here"),
    ],
)
def test_a_difference_is_named_with_both_values(built, capsys, old, new, message):
    built(TABLE.replace(old, new))
    assert cli.main(["verify"]) == (0 if "Verified" in message else 1)
    assert message in capsys.readouterr().out


def test_a_missing_or_stale_run_never_passes(built, compendium, capsys):
    for change, message in [
        (lambda: None, "has not been built"),
        (lambda: built(TABLE, "extra_other.csv"), "table1_a.csv was not made"),
        (lambda: (built(TABLE), compendium.notebook("01_a", "1")), "changed since it was built"),
        (lambda: (built(TABLE), compendium.notebook("02_b", "1")), "no reference results"),
    ]:
        change()
        assert cli.main(["verify"]) == 1 and message in capsys.readouterr().out
    assert cli.main(["verify", "1"]) == 0


def test_a_rounded_number_may_be_one_out_in_its_last_digit():
    assert verify.alike("It rose 0.05 in 2005.", "It rose 0.04 in 2005.", rounded=True)
    assert not verify.alike("It rose 0.06 in 2005.", "It rose 0.04 in 2005.", rounded=True)
    assert not verify.alike("0.05", "0.04")


def test_a_stale_reference_is_seen(built, compendium):
    file = next(reference.stale(compendium.root, {}))
    assert list(reference.stale(compendium.root, {file: TABLE.encode()})) == []
    assert list(reference.stale(compendium.root, {file: TABLE.replace("26", "27").encode()}))


@pytest.mark.parametrize("name", ["_reference", "_Reference"])
def test_no_run_may_write_to_the_reference(tmp_path, name):
    with pytest.raises(InputError, match="reserved"):
        layout.Run.named(tmp_path, "bundled", name, custom=False)
