"""Women's event histories: American surveys, a stand-in for Japan's, or the user's."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from cohortlab.errors import InputError

from . import hcmst
from .catalogue import fetched
from .dataset import Dataset, is_public
from .own_histories import EVENTS, own_ages, year_of
from .own_histories import subgroup as subgroup
from .standins import histories as standin_histories

#: Each wait, as the earlier and the later event.
PAIRS = (
    ("meeting", "marriage"),
    ("cohabitation", "marriage"),
    ("marriage", "first_birth"),
    ("first_birth", "second_birth"),
)
#: The same, each named after its earlier event.
MEETING, COHABITATION, MARRIAGE, FIRST_BIRTH = PAIRS

# First and last column of each field, counted from 1 as in the survey's dictionaries.
_RESPONDENT = {
    "id": (1, 12),
    "born": (22, 25),
    "first_birth": (4175, 4178),
    "marriage": (4351, 4354),
    "cohabitation": (4420, 4423),
    "weight": (4873, 4890),
    "cluster": (4891, 4891),
    "stratum": (4892, 4893),
    "interview": (4894, 4897),
}
_PREGNANCY = {"id": (1, 12), "order": (278, 279), "ended": (280, 283)}


def event_histories(
    edition: str,
    *,
    file: str | Path | None = None,
    place: str | None = None,
    date_order: str | None = None,
    real_meetings: bool = False,
) -> dict[tuple[str, str], Dataset]:
    """The histories to use for each of `PAIRS` that they cover.

    A table has a row for each woman: her exact ages at the events and at ``interview``, the
    ``step`` of the records in years, her ``weight``, and perhaps ``cohort``, ``stratum``,
    ``cluster`` and columns of text.

    Without a `file`, the bundled edition's are simulated. The public edition's are from the US
    National Survey of Family Growth, which has no age at meeting: that is simulated too, or with
    `real_meetings` taken from `hcmst.wives_2017`.
    """
    public = is_public(edition)
    if file is not None:
        sources = [Dataset.from_user(own_ages(file, date_order), file, place or "Histories")]
    elif public and real_meetings:
        sources = [hcmst.wives_2017(), _nsfg_ages()]
    else:
        source = "Stand-in for Japan's fertility surveys"
        sources = [Dataset(standin_histories.histories(), "simulated", source, "Japan")]
        sources += [_nsfg_ages()] if public else []
    found = {pair: d for pair in PAIRS for d in sources if set(pair) <= set(d.table)}
    if not found:
        pairs = "; ".join(" and ".join(pair) for pair in PAIRS)
        raise InputError(f"{file} needs the columns of at least one wait: {pairs}.")
    return found


def all_samples(data: Dataset) -> dict[str, Dataset]:
    """`data` and any other sample of the same survey, by short names. They are never pooled."""
    if data.source == hcmst.SOURCE.format(2017):
        return {"2017": data, "2009": hcmst.wives_2009()}
    return {
        "own file" if data.own else "stand-in" if data.status == "simulated" else "survey": data
    }


def nsfg_2002() -> Dataset:
    """The survey's 7,643 women, with dates in century months.

    ``second_birth`` is the second delivery, so a twin of the first child does not count.
    """
    women = _fixed_width("surveys/nsfg/2002FemResp.dat.gz", _RESPONDENT)
    births = _fixed_width("surveys/nsfg/2002FemPreg.dat.gz", _PREGNANCY).query("order == 2")
    women["second_birth"] = women.pop("id").map(births.set_index("id")["ended"])
    source = "United States: National Survey of Family Growth, 2002"
    return Dataset(women, "observed", source, "United States")


def _nsfg_ages() -> Dataset:
    survey = nsfg_2002()
    dates = survey.table.columns.intersection([*EVENTS, "interview"])
    ages = survey.table[dates].sub(survey.table["born"], axis=0) / 12
    table = survey.table.assign(**ages, cohort=year_of(survey.table["born"]), step=1 / 12)
    return replace(survey, table=table.drop(columns="born"))


def _fixed_width(file: str, fields: dict[str, tuple[int, int]]) -> pd.DataFrame:
    spans = [(first - 1, last) for first, last in fields.values()]
    return pd.read_fwf(fetched(file), colspecs=spans, names=list(fields), compression="gzip")
