"""Small invented files that once went wrong, each with its code and its right result."""

import json
from pathlib import Path

import pytest

from cohortlab import InputError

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
def test_a_case_gives_its_right_result(name, monkeypatch):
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
    else:
        assert run(CASES / name, monkeypatch) == right
