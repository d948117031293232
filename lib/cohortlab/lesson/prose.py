"""Sentences whose numbers are computed, so that they stay true when a parameter changes."""

import re
from typing import Any

import numpy as np
from IPython.display import Markdown, display

from cohortlab.methods.core.missing import MARK, Missing, first_missing


def say(text: str | Missing) -> None:
    """Show computed prose as Markdown. A tag or picture in it, as from a label, stays text.

    Prose about a `Missing` result is not shown: the line in its exhibit's place says why.
    """
    if isinstance(text, Missing) or MARK in text or not text.strip():
        return
    text = re.sub(r"(?<!\\)(<(?=[A-Za-z/!?])|!(?=\[))", r"\\\1", text)
    display(Markdown(re.sub(r"\n[ \t]+", "\n", text).strip()))


def quote(label: object) -> str:
    """A user's label for `say`, with nothing in it taken as Markdown or mathematics."""
    if isinstance(label, Missing):
        return f"{label}"
    return re.sub(r"[\\`*_\[\]<>$|~&]", r"\\\g<0>", " ".join(str(label).split()))


def agree(by_hand: Any, library: Any, *, within: float = 1e-9) -> None:
    """Check that a step written out in a lesson gives the library's numbers, and say so."""
    if first_missing(by_hand, library) is not None:
        return
    ours, theirs = (
        np.asarray(list(side.values()) if isinstance(side, dict) else side, float)
        for side in (by_hand, library)
    )
    if not ours.size or ours.shape != theirs.shape:
        raise AssertionError(f"By hand the shape is {ours.shape}; the library's is {theirs.shape}.")
    if not (gap := np.abs(ours - theirs).max()) <= within:
        raise AssertionError(f"By hand and in the library, the results differ by {gap:.3g}.")
    say(f"✓ The library gives the same, to within {within:g}.")
