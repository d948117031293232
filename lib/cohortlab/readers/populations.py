"""Population codes, as the Human Fertility Database writes them."""

import difflib
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pandas as pd

from cohortlab.errors import InputError

NAMES = {
    "AUT": "Austria",
    "BEL": "Belgium",
    "BGR": "Bulgaria",
    "BLR": "Belarus",
    "CAN": "Canada",
    "CHE": "Switzerland",
    "CHL": "Chile",
    "CZE": "Czechia",
    "DEUTE": "East Germany",
    "DEUTNP": "Germany",
    "DEUTW": "West Germany",
    "DNK": "Denmark",
    "ESP": "Spain",
    "EST": "Estonia",
    "FIN": "Finland",
    "FRATNP": "France",
    "GBRTENW": "England and Wales",
    "GBR_NIR": "Northern Ireland",
    "GBR_NP": "United Kingdom",
    "GBR_SCO": "Scotland",
    "HRV": "Croatia",
    "HUN": "Hungary",
    "IRL": "Ireland",
    "ISL": "Iceland",
    "ISR": "Israel",
    "ITA": "Italy",
    "JPN": "Japan",
    "KOR": "South Korea",
    "LTU": "Lithuania",
    "NLD": "Netherlands",
    "NOR": "Norway",
    "POL": "Poland",
    "PRT": "Portugal",
    "RUS": "Russia",
    "SGP": "Singapore",
    "SVK": "Slovakia",
    "SVN": "Slovenia",
    "SWE": "Sweden",
    "TWN": "Taiwan",
    "UKR": "Ukraine",
    "USA": "United States",
}
_CODES = {name.casefold(): code for code, name in NAMES.items()} | {
    "czech republic": "CZE",
    "republic of korea": "KOR",
    "the netherlands": "NLD",
    "the united states of america": "USA",
    "united states of america": "USA",
    "日本": "JPN",
    "u.s.a.": "USA",
}


def code_of(name: str) -> str:
    """The code for a name or a code in any letter case; an unknown one is returned as it is."""
    name = name.strip()
    return name.upper() if name.upper() in NAMES else _CODES.get(name.casefold(), name)


def one_spelling(labels: pd.Series) -> pd.Series:
    """Spell alike, in the commonest way, labels that differ only in case, spaces or a full stop."""
    times = Counter(np.asarray(labels))
    keys = {name: " ".join(name.casefold().rstrip(".").split()) for name in times}
    usual = {keys[name]: name for name, _ in times.most_common()[::-1]}
    changed = {name: usual[key] for name, key in keys.items() if usual[key] != name}
    return labels.replace(changed) if changed else labels


def select(wanted: str, present: Iterable[str], where: object) -> str:
    """The one of `present` that `wanted` names."""
    known = {code_of(code).casefold(): code for code in present}
    key = code_of(wanted).casefold()
    if key not in known:
        near = difflib.get_close_matches(key, known, n=1)
        hint = f" Did you mean {known[near[0]]}?" if near else ""
        listed = ", ".join(sorted(known.values()))
        raise InputError(f"{where} has no population {wanted!r}.{hint} It holds {listed}.")
    return known[key]
