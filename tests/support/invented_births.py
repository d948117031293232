"""An invented population for the tests of cohort completion."""

import numpy as np
import pandas as pd

from cohortlab import GLG

AGES = np.arange(15, 50)


def population(first=1950, last=2015, *, delay=0.0, noise=0.0, seed=0, level=0.85, time="cohort"):
    """Three orders of GLG births in the years `first` to `last`, `delay` later each year."""
    rng, parts = np.random.default_rng(seed), []
    for order, share in {1: level, 2: 0.7 * level, 3: 0.2 * level}.items():
        year, age = (v.ravel() for v in np.meshgrid(np.arange(first, last + 1), AGES))
        x = age - delay * (year - age - 1950)
        glg = GLG(22 + 3 * order, 4, -0.4)
        rate = share * (glg.cdf(x + 1) - glg.cdf(x)) * np.exp(rng.normal(0, noise, len(x)))
        when = year if time == "year" else year - age
        parts.append(pd.DataFrame({time: when, "age": age, "order": order, "rate": rate}))
    return pd.concat(parts, ignore_index=True)
