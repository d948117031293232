"""Small invented files that once went wrong, each with its code and its right result."""

import json
import shutil
from pathlib import Path

import pytest

from cohortlab.errors import InputError, InputWarning

CASES = Path(__file__).parent / "cases"
#: Where a case allows a refusal and we refuse, what the message must say.
REFUSED = {
    "age_as_date": "line 2: age 'Oct-14' is a date: Excel",
    "hfd_wrong_file_message": "use the RR or VH",
    "korean_garbled": "Save it as UTF-8",
}


def run(folder, monkeypatch):
    """What a case's code prints, as JSON would hold it."""
    monkeypatch.chdir(folder)
    printed = []
    code = json.loads((folder / "case.json").read_text("utf-8"))["code"]
    exec(code, {"print": printed.append})
    return json.loads(json.dumps(printed[0], default=float))


@pytest.mark.parametrize("name", sorted(path.parent.name for path in CASES.glob("*/case.json")))
def test_a_case_gives_its_right_result(name, monkeypatch, tmp_path):
    right = json.loads((CASES / name / "case.json").read_text("utf-8"))["right"]
    if name in REFUSED:
        with pytest.raises(InputError, match=REFUSED[name]):
            run(CASES / name, monkeypatch)
    elif name == "forecast_after_gap":
        with pytest.warns(UserWarning, match="no rates for 1990-2008"):
            last = run(CASES / name, monkeypatch)
        low, high = right["estimate_between"]
        assert low < last["estimate"] < high
        assert last["upper95"] - last["lower95"] >= right["upper95_minus_lower95_at_least"]
    elif name == "date_origin":  # The file cannot prove its origin, so the reading is reported.
        with pytest.warns(InputWarning, match=r"century months.*born \(months since 1960\)"):
            assert run(CASES / name, monkeypatch) == [year - 60 for year in right]
        folder = shutil.copytree(CASES / name, tmp_path / name)
        file = folder / "input.csv"
        file.write_text(file.read_text().replace("born", "born (months since 1960)"))
        assert run(folder, monkeypatch) == right
    else:
        assert run(CASES / name, monkeypatch) == right
