"""The inputs of a fertility table: yearly events and occasional censuses, by five-year age."""

from pathlib import Path
from typing import NamedTuple

from cohortlab.errors import InputError
from cohortlab.methods.parity.fertility_table import MOVES
from cohortlab.readers import hfd

from .catalogue import fetched
from .dataset import Dataset, is_public
from .fertility_files import read_censuses, read_events

#: Fifth and later births count in the TFR, but move no one to another state.
EVENTS = [*MOVES, "births_5"]


class Records(NamedTuple):
    """One population's inputs, both indexed by year and the first age of each group.

    ``rates`` holds each year's events per woman, and ``censuses`` the shares in each state.
    """

    rates: Dataset
    censuses: Dataset


def own_records(
    events_file: str | Path | None, census_file: str | Path | None, place: str
) -> dict[str, Records]:
    """Each group's records from the user's two files; none if neither file is given.

    Only the years from a group's first census to its last are kept.
    """
    if events_file is None and census_file is None:
        return {}
    if events_file is None or census_file is None:
        raise InputError("Give both events_file and census_file: a table needs the two together.")
    censuses, of_censuses = read_censuses(census_file, place)
    spans = {group: range(t.index[0][0], t.index[-1][0] + 1) for group, t in censuses.items()}
    rates, of_events = read_events(events_file, place, spans, census_file)
    return {
        group: Records(
            Dataset.from_user(rates[group], events_file, place, of_events),
            Dataset.from_user(shares, census_file, place, of_censuses),
        )
        for group, shares in censuses.items()
    }


def hfd_records(edition: str) -> Records | None:
    """The HFD's births and women at parities 0 to 4+; None in the bundled edition.

    These have every year, and a first index level of population. A year is left out unless the
    parities are known at every age from 15 to 49.
    """
    if not is_public(edition):
        return None
    women = hfd.read_by_order(fetched("hfd/2014/exposRRpa.txt"), "e").query("15 <= age <= 49")
    women = women[women.notna().all(axis=1).groupby(["population", "year"]).transform("all")]
    conditional = hfd.read_by_order(fetched("hfd/2014/mi.txt"), "m").reindex(women.index)
    births = conditional[[1, 2, 3, 4]].fillna(0) * women[[0, 1, 2, 3]].to_numpy()
    keys = ["population", "year", women.index.get_level_values("age") // 5 * 5]
    women, births = women.groupby(keys).sum(), births.groupby(keys).sum()
    about = "Human Fertility Database, 2014 release", "HFD populations"
    return Records(
        Dataset(births.div(women.sum(axis=1), axis=0).add_prefix("births_"), "observed", *about),
        Dataset(women.div(women.sum(axis=1), axis=0).add_prefix("parity_"), "observed", *about),
    )
