import pytest

from cohortlab import InputError, cli
from cohortlab.runner import papers, parameters
from cohortlab.runner.parameters import Parameter


@pytest.mark.parametrize(
    ("annotation", "text", "value"),
    [
        ("str", "01", "01"),
        ("str", "None", "None"),
        ("str | None", "NO", "NO"),
        ("str | None", "None", None),
        ("int", "-3", -3),
        ("int | None", "2005", 2005),
        ("float", "1", 1.0),
        ("bool", "no", False),
        ("bool", "True", True),
        ("list[int]", "[1965, 1980]", [1965, 1980]),
        ("list[int]", "1965 1980", [1965, 1980]),
        ("list[int]", "1965", [1965]),
        ("list[int]", "[]", []),
        ("list[str]", "01, 'New York'", ["01", "New York"]),
        ("list[float] | None", "null", None),
        ("dict[str, float]", "{a: 1}", {"a": 1.0}),
        ("Literal['pi', 'linear']", "pi", "pi"),
        ("Literal[2015, 2020]", "2020", 2020),
    ],
)
def test_a_value_gets_its_declared_type(annotation, text, value):
    assert repr(Parameter("x", annotation, "", "").convert(text)) == repr(value)


@pytest.mark.parametrize(
    ("annotation", "text"),
    [
        ("int", "2.5"),
        ("int", "None"),
        ("float", "nan"),
        ("bool", "maybe"),
        ("list[int]", "1965,x"),
        ("Literal['pi']", "tau"),
        ("str", ["a", "b"]),
    ],
)
def test_a_value_of_another_type_is_refused(annotation, text):
    with pytest.raises(InputError, match="x must be"):
        Parameter("x", annotation, "", "").convert(text)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run -p yeers 1", "nearest is years"),
        ("run -p count two", "count must be int"),
        ("run -p data_file absent.csv", "there is no file"),
        ("run -p edition secret", "must be bundled or public"),
        ("run 7", "names no paper"),
        ("run first", "names several papers"),
        ("run --name ../escape", "run name"),
        ("run --name public", "reserved"),
        ("run --name bundled -p count 3", "reserved"),
        ("run --jobs 0", "1 or more"),
        ("run --parameters absent.yaml", "Cannot read"),
        ("run --edition public", "cohortlab fetch"),
    ],
)
def test_a_refused_call_runs_no_cell(compendium, capsys, arguments, cause):
    compendium.notebook("01_first_birth")
    compendium.notebook("02_first_marriage")
    assert cli.main(arguments.split()) == 2
    assert cause in capsys.readouterr().err
    assert not compendium.kernels() and not (compendium.root / "reports").exists()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_parameter_file_keeps_codes_and_finds_files_beside_it(compendium, encoding):
    compendium.notebook("01_a")
    folder = compendium.root / "study"
    folder.mkdir()
    (folder / "in.csv").touch()
    (folder / "p.yaml").write_text("code: 01\nyears: [1, 2]\nlimit:\ndata_file: in.csv", encoding)
    (values,) = parameters.assign(
        papers.find(compendium.root), parameters.read_file(folder / "p.yaml")
    ).values()
    assert values == {
        "code": "01",
        "years": [1, 2],
        "limit": None,
        "data_file": str(folder / "in.csv"),
    }


def test_list_shows_papers_and_parameters(compendium, capsys):
    compendium.notebook("01_a")
    assert cli.main(["list"]) == cli.main(["list", "1"]) == 0
    shown = capsys.readouterr().out
    for text in [
        "Title of 01_a",
        "years: list[int] = [2000]",
        "How far to count.",
        "None is no limit.",
    ]:
        assert text in shown
