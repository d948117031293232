"""A workbook's sheets as text, within a limit on their cells."""

import datetime
import io
import re
import zipfile
from pathlib import Path

from cohortlab.errors import InputError

from . import files
from .cells import RAISED

_RAISE = str.maketrans("0123456789", RAISED)
_RAISED_RUN = re.compile(
    rb'(<vertAlign val="superscript"\s*/>(?:(?!</r>).){0,400}?<t(?: [^>]*)?>)([^<]*)', re.DOTALL
)
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)((?:\s[^>]*)?)>")


def sheets(content: bytes, path: str | Path) -> dict[str, dict[int, tuple[str, ...]]]:
    """Each sheet's rows by number, or those of the one sheet that `path` names."""
    from python_calamine import CalamineError, CalamineWorkbook

    if content.startswith(files.ZIP):
        with files.damage_named(path):
            content = _checked(content, path)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        wanted = files.split_sheet(path)[1]
        if wanted is not None and wanted not in book.sheet_names:
            raise InputError(f"{path}: no such sheet. There are {', '.join(book.sheet_names)}.")
        found, spanned = {}, 0
        for name in [wanted] if wanted else book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            spanned += (sheet.end[0] + 1) * (sheet.end[1] + 1) if sheet.end else 0
            _limit(path, spanned)
            rows = sheet.to_python(skip_empty_area=False)
            found[name] = {n: tuple(map(_cell, rows.pop())) for n in range(len(rows), 0, -1)}
        return {name: dict(reversed(rows.items())) for name, rows in found.items()}
    except CalamineError as error:
        raise InputError(f"{path} is no readable workbook ({error}). Save it as CSV.") from None


def _cell(value: object) -> str:
    if isinstance(value, float):
        text = f"{value:.15g}"
        # 1.234 from a workbook is no thousand, whatever the text cells around it look like.
        return f"{text}0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    return files.plain(str(value))


def _checked(content: bytes, path: str | Path) -> bytes:
    """An xlsx or ods file that is small enough, with raised text spelled in raised digits.

    A sheet is loaded as a full rectangle, so one stray cell far away could fill the memory. And
    formatting is lost, so 412 with a raised 1 would be 4121.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        # Reading also proves that the stated sizes are true.
        parts = {member.filename: archive.read(member) for member in archive.infolist()}
    for name, xml in parts.items():
        _limit(path, _ods_span(xml) if name == "content.xml" else _xlsx_span(xml))
    raised = {name: _with_raised_digits(xml) for name, xml in parts.items()}
    if raised == parts:
        return content
    with zipfile.ZipFile(copy := io.BytesIO(), "w") as archive:
        for name, xml in raised.items():
            archive.writestr(name, xml)
    return copy.getvalue()


def _with_raised_digits(xml: bytes) -> bytes:
    def up(run: re.Match[bytes]) -> bytes:
        return run[1] + (run[2] if b"&" in run[2] else run[2].decode().translate(_RAISE).encode())

    if b"superscript" in xml:
        return _RAISED_RUN.sub(up, xml)
    if b'text-position="super' in xml:
        style = rb'<style:style [^>]*?style:name="(\w+)"[^>]*>\s*<[^>]*text-position="super'
        if names := b"|".join(re.findall(style, xml)):
            return re.sub(rb'(<text:span text:style-name="(?:%b)">)([^<]*)' % names, up, xml)
    return xml


def _xlsx_span(xml: bytes) -> int:
    letters, rows = b"", 0
    for found in re.finditer(rb'c (?:\w+="\w*" )*r="([A-Z]{1,3})(\d+)"[^>/]*>', xml):
        if len(found[1]) >= len(letters):
            letters = max(letters, found[1]) if len(found[1]) == len(letters) else found[1]
        rows = max(rows, int(found[2]))
    return rows * sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))


def _ods_span(xml: bytes) -> int:
    """The cells out to the last filled one, in all sheets. One tag may stand for a million."""
    before = row = column = height = width = 0
    for found in _ODS_TAG.finditer(xml):
        repeated = re.search(rb"-repeated=[\"'](\d+)", found[2])
        times = int(repeated[1]) if repeated else 1
        if found[1] == b"table":
            before, row, height, width = before + height * width, 0, 0, 0
        elif found[1] == b"table-row":
            row, column = row + times, 0
        else:
            column += times
            if b"value" in found[2] or b"formula" in found[2]:
                height, width = row, max(width, column)
    return before + height * width


def _limit(path: str | Path, cells: int) -> None:
    if cells > files.MAX_CELLS:
        raise InputError(
            f"{path} spans more than {files.MAX_CELLS:,} cells. Copy the table alone into a new "
            "workbook."
        )
