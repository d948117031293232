"""Where the compendium keeps things."""

import os
from pathlib import Path

from .errors import InputError

PACKAGE = Path(__file__).resolve().parent
EDITIONS = ("bundled", "public")


def root() -> Path:
    """The compendium: ``COHORTLAB_ROOT``, else the one we are in, else the package's own."""
    if named := os.environ.get("COHORTLAB_ROOT"):
        if not _is_compendium(Path(named)):
            raise InputError(
                f"COHORTLAB_ROOT is {named}, which lacks notebooks/ or data/published/."
            )
        return Path(named).resolve()
    here = Path.cwd()
    return next(filter(_is_compendium, [here, *here.parents]), None) or original()


def original() -> Path:
    """The compendium that came with this package: inside a wheel, or around a clone's lib/."""
    packed = PACKAGE / "compendium"
    return packed if packed.is_dir() else PACKAGE.parents[1]


def shipped(name: str) -> Path:
    """A file of the compendium. One that the user's copy lacks comes with the package."""
    try:
        (root() / name).open("rb").close()  # Opened, so that the cache sees if it appears later.
    except FileNotFoundError:
        return original() / name
    return root() / name


def home() -> Path:
    """Where outputs go: the compendium, or the working folder if that is inside the package."""
    return Path.cwd() if root().is_relative_to(PACKAGE) else root()


def downloads() -> Path:
    """The folder that `cohortlab fetch` fills: ``COHORTLAB_DOWNLOADS``, else data/downloads."""
    return Path(os.environ.get("COHORTLAB_DOWNLOADS") or home() / "data" / "downloads").resolve()


def _is_compendium(folder: Path) -> bool:
    return (folder / "notebooks").is_dir() and (folder / "data" / "published").is_dir()
