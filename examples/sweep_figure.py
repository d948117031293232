"""Paper 2's split of the change in the TFR, for every HFD population, as one figure.

    python examples/sweep_figure.py [--scheduler ADDRESS]

It sweeps the public edition, so `cohortlab fetch` must have run.
"""

import sys

import pandas as pd

from cohortlab import cli, paths, plots, read_rates
from cohortlab.datasets.births import HFD_2019
from cohortlab.datasets.catalogue import fetched
from cohortlab.plots import style
from cohortlab.readers.populations import NAMES


def main() -> None:
    codes = read_rates(fetched(HFD_2019))["population"].unique()
    options = ["--edition", "public", "--name", "populations", *sys.argv[1:]]
    if status := cli.main(["sweep", "2", "--grid", f"population={','.join(codes)}", *options]):
        sys.exit(status)

    cells = pd.read_csv(paths.home() / "reports" / "populations" / "results.csv")
    cells = cells[cells["table"] == "extra_effects"].astype({"value": float})
    split = cells.pivot(index="population", columns="column", values="value").sort_values("total")
    effects = split[["population", "hazard"]].set_axis(
        ["Population effect", "Hazard effect"], axis=1
    )
    effects.index = [
        f"{NAMES.get(code, code)}, {row.base_year:.0f}–{row.end_year % 100:02.0f}"
        for code, row in split.iterrows()
    ]

    figure = plots.stacked_bars(effects, y="Change in children per woman", sideways=True)
    short = ", ".join(sorted(NAMES.get(code, code) for code in set(codes) - set(split.index)))
    source = (
        "Derived. Human Fertility Database, 2019 release; birth orders back-cast where needed. "
        f"Too short a history for life tables: {short}."
    )
    path = paths.home() / "docs" / "populations.png"
    path.write_bytes(style.render(figure, source, simulated=False)["png"])
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
