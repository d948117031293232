"""What a notebook calls to show a result and file it, with its status, in one step."""

import base64
import fnmatch
import html
import os
import re
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from IPython.display import HTML, display
from matplotlib.figure import Figure

from cohortlab import paths
from cohortlab.datasets.dataset import Dataset, weakest
from cohortlab.methods.core.missing import Missing
from cohortlab.plots import style
from cohortlab.readers.cells import inert

from . import findings, layout, scorecard
from .findings import Finding
from .prose import quote as quote
from .prose import say as say

#: The inputs of a result. One that this run lacks is None or `Missing`, and is ignored.
Inputs = Sequence[Dataset | None]


class Report:
    """The figures, tables, findings and scorecard of one notebook.

    Under ``cohortlab run`` they go to that run. In JupyterLab they go to the run ``interactive``.

    Parameters
    ----------
    notebook : str
        The notebook's name, less ``.ipynb``.
    about : str
        The population that the paper is about. Results for any other are illustrative.
    """

    def __init__(self, notebook: str, *, about: str) -> None:
        out = Path(os.environ.get("COHORTLAB_OUT") or paths.home())
        self._run = layout.Run(out, os.environ.get("COHORTLAB_RUN", layout.INTERACTIVE))
        # A renamed copy of a notebook must not write over the original's outputs.
        self._name = os.environ.get("COHORTLAB_NOTEBOOK", notebook)
        self._about = about
        pd.set_option("display.max_colwidth", None)  # Or a table's labels would be cut short.
        self._printed = scorecard.read_printed(
            paths.root() / "data" / "published" / f"{notebook}.csv"
        )
        self._scores: dict[str, tuple[str, str, str, bool]] = {}
        self._needs: dict[str, str] = {}
        self._verdicts: Counter[str] = Counter()
        self._accounted: set[str] = set()

    def figure(self, name: str, figure: Figure, caption: str, inputs: Inputs) -> None:
        """Show a figure, and save it as PNG and PDF. `name` is figNN_slug or extra_slug."""
        about = self._describe(name, "fig", caption, inputs)
        if isinstance(figure, Missing):
            return _leave_out(about, figure)
        self._account_for(inputs)
        files = style.render(figure, source_line(about), simulated=about["status"] == "simulated")
        for kind, content in files.items():
            layout.write(self._run.figures / self._name / f"{name}.{kind}", content)
        if pyplot := sys.modules.get("matplotlib.pyplot"):
            pyplot.close(figure)  # Or the notebook would show it again, without its source line.
        size = {"width": round(figure.get_figwidth() * 110), "alt": caption}
        picture = {"image/png": base64.b64encode(files["png"]).decode(), "text/plain": caption}
        display(picture, raw=True, metadata={"image/png": size, "cohortlab": about})
        display(HTML(f'<p class="caption">{_caption(about)}</p>'))

    def table(
        self,
        name: str,
        table: pd.DataFrame,
        caption: str,
        inputs: Inputs,
        *,
        show: pd.DataFrame | None = None,
        digits: int = 3,
    ) -> None:
        """Save a table as CSV, and show it or its excerpt. `name` is tableN_slug or extra_slug."""
        about = self._describe(name, "table", caption, inputs)
        if isinstance(table, Missing):
            return _leave_out(about, table)
        self._account_for(inputs)
        flat = table.reset_index(drop=not any(table.index.names))
        about["keys"] = str(flat.shape[1] - table.shape[1])
        flat = flat.rename(columns={"status": "status_label", "source": "source_label"})
        flat = (
            flat.assign(status=about["status"], source=about["source"])
            .map(_for_csv)
            .rename(columns=inert)
        )
        content = flat.to_csv(index=False, lineterminator="\n", float_format="%.6g")
        layout.write(self._run.reports / self._name / f"{name}.csv", content.encode())
        shown = table if show is None else show
        body = shown.to_html(border=0, na_rep="", float_format=lambda v: f"{v:z.{digits}f}")
        source = html.escape(source_line(about))
        foot = f'<p class="source {about["status"]}"><small>{source}</small></p>'
        page = f'<p class="caption">{_caption(about)}</p><div class="table">{body}</div>{foot}'
        display(HTML(page), metadata={"cohortlab": about})

    def score(
        self,
        values: Mapping[str, float | bool],
        inputs: Inputs,
        *,
        note: str = "",
        cause: str = "The cause is unknown.",
        calibrated: bool = False,
        informative: bool = True,
    ) -> None:
        """Enter computed values under the ids of data/published. NaN or `Missing` is left unscored.

        The `note` goes with every value, and the `cause` with those that differ. Values are not
        `informative` if they would agree whatever we computed.
        """
        used = [data for data in inputs if data]
        for key, value in values.items():
            if key not in self._printed:
                raise KeyError(f"{key} is not among the printed results of {self._name}.")
            if isinstance(value, Missing):
                self.lacks(key, value.needs)
                continue
            if not np.isfinite(value):
                continue
            printed = self._printed[key]
            others = sorted({data.place for data in used} - {self._about})
            if any(data.own for data in used):
                verdict, why = "", "Own data get no verdict."
            elif any(data.status == "simulated" for data in used):
                verdict, why = "illustrative", "From a simulated input."
            elif others:
                verdict, why = "illustrative", f"For {', '.join(others)}, not {self._about}."
            else:
                verdict = "calibrated" if calibrated else printed.judge(value)
                why = f"{cause if verdict == 'differs' else ''} {note}".strip()
            self._scores[key] = printed.show(value), verdict, why, informative

    def lacks(self, pattern: str, what: str) -> None:
        """Name the missing input for the unscored results whose ids match `pattern`."""
        self._needs |= dict.fromkeys(fnmatch.filter(self._printed, pattern), f"Needs {what}.")

    def scorecard(self, inputs: Inputs) -> pd.DataFrame:
        """Save the scorecard and return it. With any input of the user's, it has no verdicts."""
        own = any(data and data.own for data in inputs)
        rows = []
        for key, printed in self._printed.items():
            unscored = "", "needs data", self._needs.get(key, "Not computed."), False
            computed, verdict, note, informative = self._scores.get(key, unscored)
            tests = informative and printed.could_differ and verdict in scorecard.TESTING
            if own:
                verdict, note = "", "Own data get no verdict."
            label = f"{printed.place}: {printed.label}"
            cells = self._name, key, label, printed.published, computed, printed.unit, verdict, note
            last = "" if own else "yes" if tests else "no"
            rows.append(dict(zip(scorecard.COLUMNS, (*cells, last), strict=True)))
        self._verdicts = scorecard.count(rows)
        layout.write(self._run.reports / self._name / "scorecard.csv", scorecard.to_csv(rows))
        return pd.DataFrame(rows, columns=scorecard.COLUMNS).drop(columns="paper").set_index("id")

    def tally(self) -> str:
        """The saved scorecard in a sentence or two."""
        counts = self._verdicts
        if counts[""]:
            return "This run uses your own data, so it gets no verdicts."
        listed = ", ".join(f"{counts[v]} *{v}*" for v in scorecard.VERDICTS if counts[v])
        text = f"Of the paper's {len(self._printed)} printed results, "
        return text + (
            f"these put it to a test: {listed}." if listed else "none puts it to a test."
        )

    def conclude(self, found: Sequence[Finding], inputs: Inputs) -> None:
        """Save the findings and the scorecard, and show the findings.

        `inputs` are all the notebook's. With any of the user's among them, there are no verdicts.
        """
        self._account_for(inputs)
        own = any(data and data.own for data in inputs)
        rows = [finding.row(self._name, self._about, own=own) for finding in found]
        content = scorecard.to_csv(rows, findings.COLUMNS)
        layout.write(self._run.reports / self._name / "findings.csv", content)
        for row in rows:
            verdict = findings.worded(row)
            say(f"""
                **{row["id"]}. {quote(row["finding"])}**

                ***{quote(verdict[0].upper() + verdict[1:])}.*** {quote(row["evidence"])}
                {f"Data: {quote(row['tested_on'])}." if row["tested_on"] != "No data" else ""}
            """)
        self.scorecard(inputs)
        say(f"{self.tally()} The file `scorecard.csv` sets each beside ours.")

    def _account_for(self, inputs: Inputs) -> None:
        """Say once what was read from each of the user's files, and what was left."""
        for account in (data.account for data in inputs if data and data.account):
            if account not in self._accounted:
                self._accounted.add(account)
                say(f"*{quote(account)}*")

    def _describe(self, name: str, kind: str, caption: str, inputs: Inputs) -> dict[str, str]:
        found = re.fullmatch(rf"(?:{kind}(\d+[a-z]?)|extra)_\w+", name)
        if not found:
            raise ValueError(f"Name this exhibit {kind}N_slug or extra_slug, not {name!r}.")
        word = "Figure" if kind == "fig" else "Table"
        return {
            "name": name,
            "kind": word.lower(),
            "label": f"{word} {found[1].lstrip('0')}" if found[1] else f"Extra {word.lower()}",
            "caption": " ".join(caption.split()),
            **describe_inputs(inputs),
        }


def describe_inputs(inputs: Inputs) -> dict[str, str]:
    """The ``status`` and ``source`` of anything made from these inputs."""
    used = [data for data in inputs if data]
    sources = list(dict.fromkeys(data.source for data in used))
    sources = [s for s in sources if not any(other.startswith(f"{s}, ") for other in sources)]
    for i in range(len(sources) - 1, 0, -1):  # Name a place once for its several files.
        place, colon, rest = sources[i].partition(": own file")
        if colon and sources[i - 1].startswith(place + colon):
            sources[i] = f"own file{rest}"
    return {
        "status": weakest(data.status for data in used) if used else "no data",
        "source": "; ".join(sources) or "Definitions and formulas only",
    }


def source_line(about: Mapping[str, str]) -> str:
    """The line under an exhibit."""
    status = about["status"]
    opening = "SIMULATED, not real data" if status == "simulated" else status.capitalize()
    return f"{opening}. {about['source']}."


def _leave_out(about: Mapping[str, str], lacking: Missing) -> None:
    extra = about["label"].startswith("Extra")
    what = f"The {about['kind']} `{about['name']}`" if extra else about["label"]
    say(f"**{what} is left out.** It needs {lacking.needs}.")


def _caption(about: Mapping[str, str]) -> str:
    return f"<b>{about['label']}.</b> {html.escape(about['caption'])}"


def _for_csv(value: Any) -> Any:
    if isinstance(value, float):
        return float(f"{round(value, 12):z.6g}")  # Further digits are rounding error.
    return inert(value)
