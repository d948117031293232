"""The time and memory that reading takes, up to the limits on a file's size and just past them.

The first table is `read_rates` on the HFD's all-country cpfrRRbo.txt, and on a file ten times its
size. The file is not one of the public edition's, so give its path, or a stand-in of the same form
and size is written. In the second, each file is read by a process that may hold 2 GB at most.
"""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from measure import peak_mib, seconds, show

from cohortlab import read_rates
from cohortlab.readers import files

CAPPED = """
import resource, sys, time
resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))
from cohortlab import InputError
from cohortlab.readers.reading import read_any
began = time.process_time()
try:
    table = read_any(sys.argv[1])
    outcome = f"{len(table):,} {'rates' if 'rate' in table else 'figures'}"
except (InputError, MemoryError) as error:
    outcome = "refused" if isinstance(error, InputError) else "OUT OF MEMORY"
# getrusage would count the parent's peak too.
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
print(time.process_time() - began, peak, outcome)
"""


def stand_in() -> list[str]:
    rng, lines = np.random.default_rng(0), ["Title", "", "Code Year Age CPFR"]
    lines[-1] += "".join(f" CPFR{order}" for order in ("1", "2", "3", "4", "5p"))
    for code, year in np.ndindex(24, 45):
        rates = rng.uniform(0, 0.02, (45, 5)).cumsum(axis=0)
        for age, row in enumerate(rates, 12):
            values = "".join(f"{value:9.3f}" for value in (row.sum(), *row))
            lines.append(f"P{code:<8}{1965 + year:6}{age:6}{values}")
    return lines


def long_table(rows: int, digits: int) -> Iterator[str]:
    rng = np.random.default_rng(0)
    cells = [f",{1900 + y},{15 + a},{1 + o}," for y, a, o in np.ndindex(100, 35, 4)]
    yield "population,year,age,order,rate\n"
    for place in range(rows // len(cells)):
        rates = rng.uniform(0, 0.05, len(cells)).tolist()
        yield "".join(f"P{place}{c}{r:.{digits}f}\n" for c, r in zip(cells, rates, strict=True))


def wide_table(rows: int, corner: str, headings: list[str]) -> Iterator[str]:
    rng = np.random.default_rng(0)
    yield f"population,{corner},{','.join(headings)}\n"
    for row in range(rows):
        rates = ",".join(f"{rate:.7f}" for rate in rng.uniform(0, 0.05, len(headings)).tolist())
        cell = f"{1900 + row // 35 % 100}," * corner.count(",") + str(15 + row % 35)
        yield f"P{row // (3500 if ',' in corner else 35)},{cell},{rates}\n"


def growth(path: Path) -> None:
    lines = Path(sys.argv[1]).read_text().splitlines() if sys.argv[1:] else stand_in()
    rows: list[dict[str, object]] = []
    first = None
    for copies in (1, 10):
        body = [f"C{i}{line.lstrip()}" for i in range(copies) for line in lines[3:] if line]
        path.write_text("\n".join(lines[:3] + body))
        took, peak = seconds(lambda: read_rates(path), 3), peak_mib(lambda: read_rates(path))
        first = first or (took, peak)
        ratios = {"x time": took / first[0], "x memory": peak / first[1]}
        rows.append({"MB": path.stat().st_size / 1e6, "seconds": took, "MiB": peak, **ratios})
    show("read_rates", rows)


def tables() -> dict[str, Iterator[str]]:
    years, orders = [str(1900 + i) for i in range(100)], [f"asfr{i}" for i in range(1, 6)]
    spread = files.MAX_UNFOLDED
    return {
        "long, a tenth": long_table(795_000, 7),
        "long": long_table(7_950_000, 7),
        "long, most cells": long_table(files.MAX_LINES - 1, 2),
        "long, all distinct": long_table(5_680_000, 15),
        "long, too large": long_table(8_200_000, 7),
        "orders across": wide_table(files.MAX_LINES // 5 - 1, "year,age", orders),
        "years across": wide_table(spread // 102 - 1, "age/year", years),
        "years across, too large": wide_table(3 * spread // 102, "age/year", years),
        "not rates": wide_table(spread // 7 - 1, "group", list("abcde")),
    }


def at_the_limits(path: Path) -> None:
    rows: list[dict[str, object]] = []
    for name, text in tables().items():
        with path.open("w") as file:
            file.writelines(text)
        command = [sys.executable, "-c", CAPPED, str(path)]
        took, peak, outcome = subprocess.check_output(command, text=True).strip().split(" ", 2)
        sizes = {"MB": path.stat().st_size / 1e6, "peak MB": round(float(peak))}
        rows.append({"table": name, **sizes, "CPU seconds": float(took), "outcome": outcome})
    show("cohortlab read, within 2 GB", rows)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        growth(Path(folder, "rates.txt"))
        if sys.platform == "linux":  # Others do not enforce the cap.
            at_the_limits(Path(folder, "rates.csv"))


if __name__ == "__main__":
    main()
