"""Simulated histories of Japanese wives, from data/standins/japan_histories.csv."""

import numpy as np
import pandas as pd
from scipy import special

from cohortlab import paths
from cohortlab.methods.durations.waits import Wait, decades
from cohortlab.methods.schedules.glg import GLG


def histories(seed: int = 1987) -> pd.DataFrame:
    """Ages to the month at meeting, marriage, two births and interview, for married women only."""
    table = pd.read_csv(paths.shipped("data/standins/japan_histories.csv"))
    given = {part: rows.set_index("parameter")["value"] for part, rows in table.groupby("part")}
    rng, sample, n = np.random.default_rng(seed), given["sample"], int(given["sample"]["women"])
    cohort = rng.integers(int(sample["first_cohort"]), int(sample["last_cohort"]) + 1, n)
    ages = {
        "interview": rng.uniform(sample["youngest"], sample["oldest"], n),
        "meeting": GLG.from_moments(**given["meeting"]).ppf(rng.random(n)),
    }
    odds = given["arranged"]
    age = decades(ages["meeting"], (15, 30))
    arranged = rng.random(n) < special.expit(odds["logit0"] + odds["logit1"] * age)

    onset = ages["meeting"]
    for event in ("marriage", "first_birth", "second_birth"):
        p = given[event]
        v, logit = (tuple(p.filter(regex=rf"^{stem}\d")) for stem in ("v", "logit"))
        wait = Wait(p["theta"], p["c"], v, logit, span=(12, 40))
        shift = p.get("cohort", 0) * (cohort - cohort.mean()) / 10 + p.get("arranged", 0) * arranged
        years = wait.ppf(rng.random(n), onset) * np.exp(shift)
        ages[event] = onset = np.where(
            rng.random(n) < wait.progression(onset), onset + years, np.nan
        )

    women = np.round(12 * pd.DataFrame(ages)) / 12
    women = women.where(women.le(women["interview"], axis=0))
    match = np.where(arranged, "arranged", "love")
    women = women.assign(cohort=cohort, match=match, weight=1.0, step=1 / 12)
    return women.dropna(subset="marriage").reset_index(drop=True)
