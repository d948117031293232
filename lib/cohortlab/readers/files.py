"""The one place where a user's file is opened, unpacked and decoded."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from cohortlab.errors import InputError

from .cells import RAISED

#: The most that a file may hold, packed or unpacked: 50 times the HFD's all-country cpfrRRbo.txt.
MAX_BYTES = 200 * 10**6
#: These keep a reading within 2 GB of memory, as benchmarks/reading.py shows. They are the cells of
#: a workbook; the cells and the lines of a text file; and the cells of a table that is unfolded.
MAX_CELLS = 20 * 10**6
MAX_TEXT_CELLS = 50 * 10**6
MAX_LINES = 10 * 10**6
MAX_UNFOLDED = 5 * 10**6

ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_STREAMS = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_STREAMS |= {b"BZh%d" % level: bz2.open for level in range(1, 10)}
#: How files that we do not read as tables begin.
_OTHER_FORMATS = {
    rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00": "a Stata file",
    rb"\$FL[23]": "an SPSS file",
    rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"X\n\x00\x00\x00|RD[XA]\d\n": "an R file",
    rb"PAR1\x15": "a Parquet file",
    rb"ARROW1\x00": "a Feather file",
    rb"SQLite format 3": "an SQLite or GeoPackage file",
    rb"\x00\x00\x27\x0a": "a shapefile",
    rb"%PDF-": "a PDF file",
}
_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—―−", "-") | {"〜": "~", "\u200b": "", "\ufeff": ""})
_FOOTNOTE = re.compile(rf"((?<!\bm)(?<!\bkm)[{RAISED}]+|(?<=\d)[①-⑳₀-₉]|[①-⑳](?=\d))")


def split_sheet(path: str | Path) -> tuple[Path, str | None]:
    """``book.xlsx#Births`` as the file and the sheet."""
    whole = Path(path).expanduser()
    name, mark, sheet = str(whole).rpartition("#")
    return (Path(name), sheet) if mark and not whole.exists() else (whole, None)


def read_bytes(path: str | Path) -> bytes:
    """A file's content, unpacked if it is compressed or is the only file in a zip archive."""
    try:
        with split_sheet(path)[0].open("rb") as file:
            _limit(path, file.seek(0, io.SEEK_END))
            file.seek(0)
            content = file.read()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from None
    with damage_named(path):
        content = _unpack(path, content)
    if not content or content.isspace():
        raise InputError(f"{path} is empty. Save or download it again.")
    return content


@contextmanager
def damage_named(path: str | Path) -> Iterator[None]:
    """Turn the failure to unpack a file into an `InputError`."""
    try:
        yield
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, lzma.LZMAError, zlib.error):
        raise InputError(f"{path} is cut short, damaged or locked. Get a fresh copy.") from None


def read_text(path: str | Path, *, as_written: bool = False) -> str:
    """A text file's content, made `plain` unless it is wanted `as_written`, as JSON must be."""
    text = decode(read_bytes(path), path)[0]
    return text if as_written else plain(text)


def decode(content: bytes, path: str | Path) -> tuple[str, str]:
    """Text in UTF-8, UTF-16, CP932 or CP1252, and which of these it was."""
    for opening, kind in _OTHER_FORMATS.items():
        if re.match(opening, content):
            raise InputError(f"{path} is {kind}, which this input cannot be. Export it as CSV.")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif content[:200].count(0) > 0.25 * len(content[:200]):
        encodings = [
            "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
        ]
    elif _looks_japanese(content):
        encodings = ["utf-8", "cp932", "cp1252"]
    else:
        encodings = ["utf-8", "cp1252", "cp932"]
    for encoding in encodings:
        try:
            text = content.decode(encoding).rstrip("\x1a\0").lstrip("\ufeff")
        except UnicodeDecodeError:
            continue
        if _is_garbled(text, encoding):
            continue
        if re.match(r"\s*<(!doctype|!--|html|head|\?xml)", text, re.IGNORECASE):
            raise InputError(f"{path} is a web page, perhaps for logging in. Download it again.")
        if "\0" not in text:
            return text, encoding
    raise InputError(f"{path} is not text in UTF-8, UTF-16, CP932 or CP1252. Save it as UTF-8 CSV.")


def plain(text: str) -> str:
    """One spelling for each digit, letter, space and dash. A footnote's number stays raised."""
    if text.isascii():
        return text
    if unicodedata.is_normalized("NFKC", text):
        return text.translate(_DASHES)
    parts = _FOOTNOTE.split(text)
    parts[::2] = [unicodedata.normalize("NFKC", part).translate(_DASHES) for part in parts[::2]]
    return "".join(parts)


def is_workbook(content: bytes) -> bool:
    """Whether this is an xls, xlsx or ods file."""
    return content.startswith((ZIP, _XLS))


def _looks_japanese(content: bytes) -> bool:
    """CP932 and CP1252 accept the same bytes, but accents do not come in runs as kanji do."""
    if content.isascii():
        return False
    text = content[:100_000].decode("cp932", "ignore")
    return bool(re.search(r"[ぁ-ヶ一-龠]{2}|\d[歳年]|(^|[,\t\"])[年男女性][,\t\"]", text))


def _is_garbled(text: str, encoding: str) -> bool:
    """Whether a code page has accepted bytes that were written in another, such as Korean."""
    if encoding == "cp1252":
        # Accents sit among plain letters. Two that stand alone are one Korean or Chinese sign.
        alone = r"(?<![A-Za-z¡-ÿ])(?!(?<=\d)[¹²³]{2}|··)[¡-ÿ]{2,3}(?![A-Za-z¡-ÿ])"
        return bool(re.search(rf"[^\0-\x7f–—…·\xa0]{{4}}|[ÂÃ][\xa1-\xbf]|{alone}", text))
    if encoding == "cp932":  # Everyday Japanese has its first byte below 0x99.
        common = [c.encode("cp932")[0] < 0x99 for c in re.findall(r"[^\0-\x7f]", text[:100_000])]
        return sum(common) < 0.4 * len(common)
    return False


def _unpack(path: str | Path, content: bytes) -> bytes:
    for signature, opener in _STREAMS.items():
        if content.startswith(signature):
            with opener(io.BytesIO(content)) as stream:  # type: ignore[operator]
                content = stream.read(MAX_BYTES + 1)
            _limit(path, len(content))
            return content
    if not content.startswith(ZIP):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
        _limit(path, sum(member.file_size for member in members))
        if not {"[Content_Types].xml", "mimetype"} & {member.filename for member in members}:
            if len(members) != 1:
                raise InputError(f"{path} holds {len(members)} files. Unpack it and give one.")
            inner = archive.read(members[0])
            if inner.startswith(ZIP):
                raise InputError(f"{path} holds a workbook or an archive. Unpack it first.")
            return inner
    return content


def limit(path: str | Path, count: int, most: int, what: str) -> None:
    """Refuse a file that has more than `most` of `what`."""
    if count > most:
        raise InputError(
            f"{path} has more than the limit of {most:,} {what}. Keep only the populations, years "
            "and columns that you need."
        )


def _limit(path: str | Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path} holds more than the limit of {MAX_BYTES // 10**6} MB, packed or unpacked. "
            "Keep only the populations and years that you need."
        )
