"""The import paths of earlier releases, and where each leads today.

An old path gives the very module that the new one does, so that a user's edited notebook goes on
running. The project's own code uses only the new paths.
"""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

#: Released module or ``module:name`` to today's, both under ``cohortlab``.
MOVED = {
    "build.cluster": "runner.cluster",
    "build.commands": "runner.commands",
    "build.comparison": "runner.comparison",
    "build.execute": "runner.execute",
    "build.explorer": "lesson.explorer",
    "build.launcher": "runner.launcher",
    "build.layout": "lesson.layout",
    "build.markdown": "website.markdown",
    "build.page": "website.page",
    "build.papers": "runner.papers",
    "build.parameters": "runner.parameters",
    "build.provenance": "runner.provenance",
    "build.report": "lesson.report",
    "build.runner": "runner.builder",
    "build.scorecard": "lesson.scorecard",
    "build.site": "website.site",
    "build.sweep": "runner.sweep",
    "datasets.boundaries": "readers.boundaries",
    "datasets.cells": "readers.cells",
    "datasets.crosstab": "readers.crosstab",
    "datasets.dates": "readers.dates",
    "datasets.files": "readers.files",
    "datasets.grid": "readers.grid",
    "datasets.hfd": "readers.hfd",
    "datasets.populations": "readers.populations",
    "datasets.prefectures:planted_orders": "datasets.standins.prefectures",
    "datasets.prefectures:simulated_orders": "datasets.standins.prefectures",
    "datasets.rates": "readers.rates",
    "datasets.reading": "readers.reading",
    "datasets.singapore_standins": "datasets.standins.singapore",
    "datasets.standin_histories": "datasets.standins.histories",
    "datasets.text": "readers.text",
    "methods.area_change": "methods.spatial.area_change",
    "methods.autocorrelation": "methods.spatial.autocorrelation",
    "methods.backtest": "methods.forecast.backtest",
    "methods.competing": "methods.schedules.competing",
    "methods.completion": "methods.forecast.completion",
    "methods.completion_tuning": "methods.forecast.completion_tuning",
    "methods.contiguity": "methods.spatial.contiguity",
    "methods.convolution": "methods.durations.convolution",
    "methods.correction": "methods.schedules.correction",
    "methods.decrements": "methods.core.decrements",
    "methods.fertility_table": "methods.parity.fertility_table",
    "methods.formula": "methods.spatial.formula",
    "methods.frozen": "methods.period.frozen",
    "methods.glg": "methods.schedules.glg",
    "methods.glg_batch": "methods.schedules.glg_batch",
    "methods.glg_fit": "methods.schedules.glg_fit",
    "methods.glg_likelihood": "methods.schedules.glg_likelihood",
    "methods.graduation": "methods.core.graduation",
    "methods.indices": "methods.period.indices",
    "methods.intercensal": "methods.parity.intercensal",
    "methods.jump_off": "methods.forecast.jump_off",
    "methods.lexis": "methods.core.lexis",
    "methods.margins": "methods.parity.margins",
    "methods.marital": "methods.statuses.marital",
    "methods.marital_future": "methods.statuses.marital_future",
    "methods.multinomial": "methods.core.multinomial",
    "methods.multistate": "methods.core.multistate",
    "methods.neighbours": "methods.spatial.neighbours",
    "methods.newton": "methods.core.newton",
    "methods.nuptiality": "methods.schedules.nuptiality",
    "methods.premarital": "methods.schedules.premarital",
    "methods.projection": "methods.statuses.projection",
    "methods.spatial_error": "methods.spatial.spatial_error",
    "methods.spatial_filter": "methods.spatial.spatial_filter",
    "methods.spells": "methods.durations.spells",
    "methods.stages": "methods.durations.stages",
    "methods.survey": "methods.durations.survey",
    "methods.tempo": "methods.period.tempo",
    "methods.wait_fit": "methods.durations.wait_fit",
    "methods.waits": "methods.durations.waits",
    "workspace": "runner.workspace",
}
#: A package of which only the old paths remain.
_EMPTIED = "cohortlab.build"


class Finder:
    """Answers for the old paths, once the usual finders have failed."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, rest = name.partition(".")
        if name == _EMPTIED:
            return ModuleSpec(name, None, is_package=True)
        if package == "cohortlab" and rest in MOVED:
            return ModuleSpec(name, self)  # type: ignore[arg-type]
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        today = MOVED[module.__name__.removeprefix("cohortlab.")]
        sys.modules[module.__name__] = import_module(f"cohortlab.{today}")


def moved_names(module: str) -> Callable[[str], Any]:
    """The ``__getattr__`` of a module that some released names have left."""

    def find(name: str) -> Any:
        today = MOVED.get(f"{module.removeprefix('cohortlab.')}:{name}")
        if today is None:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        return getattr(import_module(f"cohortlab.{today}"), name)

    return find
