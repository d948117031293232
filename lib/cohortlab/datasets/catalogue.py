"""The public files that the notebooks use, and how they get onto this computer."""

import csv
import hashlib
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cohortlab import paths
from cohortlab.errors import InputError

_BACKOFF = 1.0  # Seconds; the wait doubles with each retry.


@dataclass(frozen=True)
class Entry:
    """One public file: its place under data/downloads, a pinned address and its credit."""

    file: str
    url: str
    sha256: str
    publisher: str
    licence: str

    def matches(self, path: Path) -> bool:
        """Whether `path` is this file, byte for byte."""
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256


class FetchError(OSError):
    """A file could not be downloaded."""


def entries() -> dict[str, Entry]:
    """The catalogue, by file name."""
    tables = sorted(Path(__file__).with_name("sources").glob("*.csv"))
    rows = (row for t in tables for row in csv.DictReader(t.read_text("utf-8").splitlines()))
    return {row["file"]: Entry(**row) for row in rows}


def fetched(file: str) -> Path:
    """The path of a fetched file, once its checksum is confirmed."""
    path = paths.downloads() / file
    if not entries()[file].matches(path):
        state = "has been altered" if path.exists() else "has not been fetched"
        raise InputError(f"The public edition needs {file}, which {state}. Run `cohortlab fetch`.")
    return path


def fetch(entry: Entry, folder: Path, source: Path | None = None) -> bool:
    """Download a file into `folder`, or copy it from `source`. False if it was there already.

    The file gets its name only after its checksum is confirmed.
    """
    import pooch

    target = folder / entry.file
    if entry.matches(target):
        return False
    if source and not (source / entry.file).is_file():
        raise InputError(f"{source} has no {entry.file}. Lay the folder out as docs/data.md lists.")

    def get(url: str, output: str, _pooch: Any) -> None:
        Path(output).unlink()  # Made anew, it has the user's usual permissions and not 0600.
        if source:
            shutil.copyfile(source / entry.file, output)
        else:
            _download(url, Path(output))

    pooch.get_logger().setLevel("WARNING")
    try:
        pooch.retrieve(entry.url, entry.sha256, target.name, target.parent, downloader=get)
    except OSError as error:
        if source:
            raise FetchError(f"Cannot copy {entry.file}: {error}") from error
        raise FetchError(
            f"Cannot download {entry.file} from {entry.url}: {_cause(error)}. Try again, or put "
            "a copy in a folder and use `cohortlab fetch --from DIR`."
        ) from error
    except ValueError as error:
        fault = InputError if source else FetchError
        raise fault(
            f"{source / entry.file if source else entry.url} has the wrong checksum: it is cut "
            f"short, altered or another release. Expected SHA-256 {entry.sha256}. Nothing was kept."
        ) from error
    return True


def _download(url: str, target: Path) -> None:
    import requests
    from urllib3 import Retry

    retry = Retry(
        total=4,
        connect=1,
        read=1,
        backoff_factor=_BACKOFF,
        status_forcelist=[429, 500, 502, 503, 504],
        raise_on_status=False,
        retry_after_max=60,
    )
    with requests.Session() as session, target.open("wb") as file:
        for scheme in ("http://", "https://"):
            session.mount(scheme, requests.adapters.HTTPAdapter(max_retries=retry))
        with session.get(url, stream=True, timeout=30) as response:
            response.raise_for_status()
            file.writelines(response.iter_content(2**16))


def _cause(error: OSError) -> str:
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}"
    if isinstance(error, exceptions.ChunkedEncodingError):
        return "the download was cut short"
    if isinstance(error, exceptions.ConnectionError | exceptions.Timeout):
        return "the server cannot be reached; check the network"
    return str(error)
