"""The one place where a user's file is opened, unpacked and decoded."""

import bz2
import codecs
import datetime
import gzip
import io
import lzma
import re
import unicodedata
import zipfile
import zlib
from pathlib import Path

from cohortlab.errors import InputError

from .cells import RAISED

#: The most that a file may hold, packed or unpacked: 50 times the HFD's all-country cpfrRRbo.txt.
MAX_BYTES = 200 * 10**6
MAX_CELLS = 20 * 10**6

_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_STREAMS = {b"\x1f\x8b": gzip.open, b"\xfd7zXZ": lzma.open}
_STREAMS |= {b"BZh%d" % level: bz2.open for level in range(1, 10)}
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
    try:
        content = _unpack(path, content)
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, lzma.LZMAError, zlib.error):
        raise InputError(f"{path} is cut short, damaged or locked. Get a fresh copy.") from None
    if not content.strip():
        raise InputError(f"{path} is empty. Save or download it again.")
    return content


def read_text(path: str | Path, *, as_written: bool = False) -> str:
    """A text file's content, made `plain` unless it is wanted `as_written`, as JSON must be."""
    text = decode(read_bytes(path), path)[0]
    return text if as_written else plain(text)


def decode(content: bytes, path: str | Path) -> tuple[str, str]:
    """Text in UTF-8, UTF-16, CP932 or CP1252, and which of these it was."""
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif content[:200].count(0) > 0.25 * len(content[:200]):
        encodings = ["utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"]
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
    parts = _FOOTNOTE.split(text)
    parts[::2] = [unicodedata.normalize("NFKC", part).translate(_DASHES) for part in parts[::2]]
    return "".join(parts)


def is_workbook(content: bytes) -> bool:
    """Whether this is an xls, xlsx or ods file."""
    return content.startswith((_ZIP, _XLS))


def sheets(content: bytes, path: str | Path) -> dict[str, list[list[str]]]:
    """Each sheet's cells as text, or those of the one sheet that `path` names."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        wanted = split_sheet(path)[1]
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"{path}: no such sheet. There are {', '.join(book.sheet_names)}.")
        return {
            name: [
                [_cell(value) for value in row]
                for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            ]
            for name in ([wanted] if wanted else book.sheet_names)
        }
    except CalamineError as error:
        raise InputError(f"{path} is no readable workbook ({error}). Save it as CSV.") from None


def _cell(value: object) -> str:
    if isinstance(value, float):
        text = f"{value:.15g}"
        # 1.234 from a workbook is no thousand, whatever the text cells around it look like.
        return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return plain(str(value))


def _looks_japanese(content: bytes) -> bool:
    """CP932 and CP1252 accept the same bytes, but accents do not come in runs as kanji do."""
    if content.isascii():
        return False
    text = content[:100_000].decode("cp932", "ignore")
    return bool(re.search(r"[ぁ-ヶ一-龠]{2}|\d[歳年]|(^|[,\t\"])[年男女性][,\t\"]", text))


def _is_garbled(text: str, encoding: str) -> bool:
    """Whether a code page has accepted bytes that were written in another, such as Korean."""
    if encoding == "cp1252":
        return bool(re.search(r"[^\0-\x7f–—…·\xa0]{4}|[ÂÃ][\xa1-\xbf]", text))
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
    if not content.startswith(_ZIP):
        return content
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [m for m in archive.infolist() if not m.is_dir() and "__MACOSX" not in m.filename]
        _limit(path, sum(member.file_size for member in members))
        if not {"[Content_Types].xml", "mimetype"} & {member.filename for member in members}:
            if len(members) != 1:
                raise InputError(f"{path} holds {len(members)} files. Unpack it and give one.")
            inner = archive.read(members[0])
            if inner.startswith(_ZIP):
                raise InputError(f"{path} holds a workbook or an archive. Unpack it first.")
            return inner
        for member in members:  # Reading also proves that the stated sizes are true.
            _limit_cells(path, archive.read(member))
    return content


def _limit(path: str | Path, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{path} holds more than the limit of {MAX_BYTES // 10**6} MB, packed or unpacked. "
            "Keep only the populations and years that you need."
        )


def _limit_cells(path: str | Path, xml: bytes) -> None:
    """A sheet is loaded as a full rectangle, so one stray cell far away could fill the memory."""
    used = re.findall(rb'c r="([A-Z]{1,3})(\d+)"[^>/]*>', xml)
    letters = max((column for column, _ in used), key=lambda c: (len(c), c), default=b"")
    columns = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))
    if columns * max((int(row) for _, row in used), default=0) > MAX_CELLS:
        raise InputError(
            f"{path} has a sheet that spans more than {MAX_CELLS:,} cells. Copy the table alone "
            "into a new workbook."
        )
