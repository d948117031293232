"""Our values for what paper 4 prints. Each statement in words becomes a yes-or-no test."""

import numpy as np
import pandas as pd

from cohortlab.datasets import singapore
from cohortlab.datasets.fertility_records import Records
from cohortlab.lesson.parity import ALL, END, START, Study
from cohortlab.lesson.report import Report
from cohortlab.methods.core.missing import Missing
from cohortlab.methods.parity import fertility_table

#: The years for which the paper quotes an index. The last three are lines of its Figure 9.
_QUOTED = {
    "Chinese": {
        "mpap": [1980, 1986, 1988, 2005, 2008, 2010, 2012, 2015],
        "smam": [1988, 1999],
        "births_held": [1999, 2015],
        "marriage_held": [2015],
    },
    "Malay": {
        "mpap": [1980, 1986, 1990, 2001, 2010, 2015],
        "smam": [1980, 1992, 2001, 2010],
        "births_held": [1990, 1991, 1992, 2010],
        "marriage_held": [2010, 2015],
        "actual": [2010, 2015],
    },
}


def enter(
    report: Report, study: Study, result: pd.DataFrame, worlds: pd.DataFrame, as_paper: bool
) -> None:
    """Score all that can be. The tables are scored only if they were built `as_paper`."""
    report.lacks("*", "tables of 1980-2015 for that group, at the paper's settings")
    report.lacks("lone_births*", "births by the mother's marital status")
    report.lacks("brides_*", "civil and Muslim marriages by the bride's ethnic group")
    report.lacks("foreign_marriages*", "marriages by residence")
    report.lacks("teenage_*", "the census count of ever-married women aged 15-19")
    for name in ("chinese", "malay"):
        needs = "all births by age and ethnic group, to set beside the official TFR"
        report.lacks(f"{name}_gap_*", needs)
    if study.in_singapore:
        _official_figures(report)
    tables = {
        name: _by_year(records, result.loc[name], worlds.loc[name])
        for name, records in study.groups.items()
        if as_paper and study.in_singapore and {START, END} <= set(result.loc[name].index)
    }
    if ALL in tables:
        _all_residents(report, tables[ALL], study.groups[ALL])
    for name, claims in [("Chinese", chinese_claims), ("Malay", malay_claims)]:
        if name in tables:
            t = tables[name]
            values = {f"{key}_{y}": t.loc[y, key] for key, ys in _QUOTED[name].items() for y in ys}
            values["marriage_cost"] = 0.25 <= t.marriage_held[END] - t.actual[END] < 0.45
            named = {f"{name.lower()}_{key}": v for key, v in (values | claims(t)).items()}
            report.score(named, study.groups[name])
    if {"Chinese", "Malay"} <= tables.keys():
        apart = tables["Malay"] - tables["Chinese"]
        both = {
            "both_smam": _rose(apart.smam, (2001, 2010)),
            "both_converge": _rose(apart.pap.abs(), (2015, 2000)),
        }
        report.score(both, [*study.groups["Chinese"], *study.groups["Malay"]])
    report.table(
        "extra_claims_for_all_residents",
        _echo(report, study, tables.get(ALL)),
        """The paper's statements about Chinese women, tried on all residents. Most residents are
        Chinese, so a trace should show; but it is another population, and earns no verdict.""",
        study.groups.get(ALL, []),
    )


def chinese_claims(t: pd.DataFrame) -> dict[str, bool]:
    """What the paper says of Chinese women, tested on one group's table by year."""
    rebound = _pace(t.pap, 1986, 1988)
    claims = {
        "pap_turns": t.pap.loc[1980:1989].idxmin() == 1986,
        "pap_slows": _pace(t.pap, 2004, 2015) > _pace(t.pap, 1990, 2004),
        "parity_rebound": _pace(t.pap - t.births_1, 1986, 1988) > rebound / 2 > 0,
        "pnm_1980s": _rose(t.pnm, (1980, 1986), (1988, 1986)),
        "pnm_jumps": _rose(t.pnm, (1997, 1998), (1999, 2000), (2009, 2010)),
        "pnm_step": t.pnm.loc[2001:2009].mean() > t.pnm.loc[1990:1999].mean()
        and _rose(t.pnm, (2015, 2010)),
        "zodiac": all(_rose(t.mpap, (y, y - 1), (y + 1, y + 2)) for y in (1986, 1998, 2010)),
        "smam_quickens": _pace(t.smam, 1999, 2015) > _pace(t.smam, 1988, 1999) > 0,
        "smac1_rises": (t.smac1.iloc[::5].diff().dropna() > 0).all(),
        "ratio": t.ratio.max() < 1 and _rose(t.ratio, (1980, 2015)),
        "recovery": _rose(t.pap_marriage_held, (2004, 2015)),
        "causes": (t.lead.loc[1981:2008] > 0).mean() > 0.5 and (t.lead.loc[2010:] < 0).all(),
    }
    if t.fifth.notna().all():
        early = t.fifth.loc[1980:1982].round().between(2, 4).all()
        middle = t.fifth.loc[1983:1990].round().between(1, 2).all()
        claims["fifth"] = early and middle and t.fifth.loc[1991:].max() < 1
    return {key: bool(holds) for key, holds in claims.items()}


def malay_claims(t: pd.DataFrame) -> dict[str, bool]:
    """The same for Malay women."""
    rebound = _pace(t.pap, 1986, 1990)
    claims = {
        "pap_path": rebound > 0 and _pace(t.pap, 2000, 2010) < _pace(t.pap, 1990, 2000),
        "parity_rebound": _pace(t.births_3 + t.births_4, 1986, 1990) > rebound / 2 > 0,
        "pnm_path": _rose(t.pnm, (1982, 1984), (2004, 2010), (2015, 2010)),
        "mpap_replacement": (t.mpap <= 2.1).idxmax() == 2007,
        "recovery": _rose(t.pap_marriage_held, (2010, 2015)),
        "replacement_held": t.pap_marriage_held.loc[1990:1999].min() > 2.1,
        "smac1_rises": _pace(t.smac1, 2000, 2015) > _pace(t.smac1, 1980, 2000),
        "ratio": t.ratio.idxmax() == 2009 and t.ratio.max() > 1,
        "causes": (t.lead.loc[1987:] < 0).mean() > 0.5,
    }
    if t.fifth.notna().all():
        high = t.fifth.round()
        early = high.loc[1980:1982].between(21, 22).all()
        claims["fifth"] = early and high.loc[1984:].between(10, 14).all()
    return {key: bool(holds) for key, holds in claims.items()}


def _by_year(records: Records, result: pd.DataFrame, worlds: pd.DataFrame) -> pd.DataFrame:
    """All that is scored of one group, in the paper's years."""
    fifth = records.rates.table.reindex(columns=["births_5"])["births_5"]
    table = result.join([worlds["mpap"], fertility_table.by_order(result)]).assign(
        fifth=100 * 5 * fifth.groupby("year").sum(min_count=1) / result["tfr"],
        pap_marriage_held=worlds["pap", "marriage_held"],
        pnm_births_held=worlds["pnm", "births_held"],
        lead=worlds["pap", "births_held"] - worlds["pap", "marriage_held"],
    )
    return table.loc[START:END]


def _official_figures(report: Report) -> None:
    births, civil = singapore.live_births(), singapore.civil_marriages()
    foreign = 100 * (1 - births.table["resident_births"] / births.table["total_births"])
    facts = {
        "foreign_births_2010": foreign[2010],
        "foreign_births_low": foreign.loc[2013:2015].min(),
        "foreign_births_high": foreign.loc[2013:2015].max(),
        "foreign_births_to_1996": foreign.loc[1980:1996].max() < 4,
        "foreign_births_2001_2007": foreign.loc[2001:2006].between(5, 6).all()
        and foreign[2007] > 6,
        "civil_both_chinese": 100 * civil.table["chinese"][2015] / civil.table["all"][2015],
    }
    note = "The paper and we quote the same official counts."
    report.score(facts, [births, civil], note=note, informative=False)


def _all_residents(report: Report, t: pd.DataFrame, records: Records) -> None:
    official = singapore.official_tfr()
    gap, apart = (t.tfr - official.table["all"]).dropna(), (t.tfr - t.pap).abs()
    gaps = {
        "all_gap_mean": gap.mean(),
        "all_gap_max": gap.max(),
        "all_gap_year": gap.idxmax() == END,
    }
    report.score(gaps, [*records, official], note=f"Our gap is largest in {gap.idxmax()}.")
    distances = {
        "all_pap_gap_max": apart.max(),
        "all_pap_gap_mean": apart.mean(),
        "all_pap_gap_year": apart.idxmax() == 1981,
    }
    note = (
        f"Our table is pieced together from margins. Its largest distance is in {apart.idxmax()}."
    )
    report.score(distances, records, note=note)
    correlations = {
        "all_gap_correlation": t.tfr.corr(official.table["all"]),
        "all_pap_correlation": t.tfr.corr(t.pap),
    }
    note = "Both series come from the same births."
    report.score(correlations, [*records, official], note=note, informative=False)
    held = {"all_pnm_held": np.allclose(t.pnm_births_held, t.pnm)}
    report.score(held, records, note="By construction.", informative=False)


def _echo(report: Report, study: Study, t: pd.DataFrame | None) -> pd.DataFrame | Missing:
    if t is None:
        return Missing("all residents of Singapore, at the paper's settings")
    labels = report.scorecard(study.inputs)["label"]
    answers = {labels[f"chinese_{k}"]: "yes" if v else "no" for k, v in chinese_claims(t).items()}
    return (
        pd.Series(answers).rename_axis("The paper's statement").to_frame("True of all residents?")
    )


def _rose(series: pd.Series, *spans: tuple[int, int]) -> bool:
    return all(series[stop] > series[start] for start, stop in spans)


def _pace(series: pd.Series, start: int, stop: int) -> float:
    return (series[stop] - series[start]) / (stop - start)
