"""Fitting a dependent wait, and the inverse step with its intervals, at two sample sizes."""

from collections.abc import Callable
from functools import partial

import pandas as pd
from measure import peak_mib, seconds, show

from cohortlab.datasets.standins.histories import histories
from cohortlab.methods.durations.convolution import recover
from cohortlab.methods.durations.spells import Spells
from cohortlab.methods.durations.wait_fit import fit_wait


def main() -> None:
    rows: list[dict[str, object]] = []
    smallest: dict[str, float] = {}
    for samples in (1, 10):
        women = pd.concat([histories(seed) for seed in range(samples)])
        spells = Spells.between(women, "first_birth", "second_birth")
        steps: dict[str, Callable[[], object]] = {
            "fit a quadratic wait": partial(fit_wait, spells, 2),
            "invert, 100 replicates": partial(recover, spells, fit_wait(spells, 2)),
        }
        for name, work in steps.items():
            took = seconds(work)
            ratio = took / smallest.setdefault(name, took)
            cost = {"seconds": took, "time / smaller sample's": ratio, "peak MiB": peak_mib(work)}
            rows.append({"step": name, "women": len(women), **cost})
    show("Convolution models", rows)


if __name__ == "__main__":
    main()
