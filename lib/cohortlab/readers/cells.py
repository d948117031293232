"""What the text of one cell means: a number, an age group, a year or a birth order."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

#: Marks for a value that is unknown or withheld. A dash is not among them: it can mean none.
UNKNOWN = {"", ".", "..", "...", "・", "・・・", "*", "**", "***", "x", ":"}
UNKNOWN |= {"na", "n.a.", "n/a", "#n/a", "#null!", "nan", "null", "<na>"}
NONE = {"-", "--", "ー"}
#: What a spreadsheet writes for a formula that failed. A row that begins with one is no comment.
ERRORS = r"(?i)#(n/?a|nv|null!|div/0!|value!|ref!|num!|name\?)"
OR_MORE = r"\+|plus|p|以上|_?(?:&|and|or)_?(?:over|more|higher|above|later)"
RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹"

_ERAS = {"明治": 1867, "大正": 1911, "昭和": 1925, "平成": 1988, "令和": 2018}
_ERAS |= dict(zip("mtshr", _ERAS.values(), strict=True))
_TOTAL = re.compile(r"(grand)?total|all(ages|orders|births)?|総数|総計|合計|計|全国|男女計|tfr")
#: Eurostat's Y15, Y15-19, Y_LT15 and Y_GE50, and its labels for them.
_AGE_CODES = {r"^(y|from)(?=\d)": "", "^(ylt|lessthan)": "<", "^yle": "~", r"^yge(\d+)": r"\1+"}
_WHOLE = r"(\d{1,3})(?:[.,]0*)?"
_NUMBER = re.compile(r"[-+△▲]?\s?(\d[\d,.' ]*|[.,]\d+)([eE][-+]?\d+)?\s?%?")
#: A footnote mark, or a flag such as Eurostat's b for a break and p for provisional.
_MARKED = re.compile(
    rf"(.*?[\d%:+歳年])(\s*(?:\(?[{RAISED}①-⑳][{RAISED},]*\)?|[*†‡]+|※\d?|\[\w{{1,2}}\]"
    r"|\((?:[a-fpru]|(?i:prov|prel|est|rev)[a-z.]*|概数|速報値?|暫定値?)\))|\s+[bcdefnpruz]{1,4})"
)


def split_mark(text: str) -> tuple[str, str]:
    """A figure or label, and any flag or footnote mark after it: 412¹, 1.53 p, 2022 (p)."""
    found = None if "0" <= text[-1:] <= "9" else _MARKED.fullmatch(text)
    return (found[1], found[2].strip()) if found else (text, "")


def without_mark(text: str) -> str:
    """The first half of `split_mark`."""
    return text if "0" <= text[-1:] <= "9" else split_mark(text)[0]


def distinct(texts: ArrayLike) -> list[str]:
    """A column's different cells in order. It takes less memory than pandas does for text."""
    return list(dict.fromkeys(np.asarray(texts)))


def is_figure(text: str) -> bool:
    """Whether a cell is a number, with or without a flag."""
    return bool(_NUMBER.fullmatch(without_mark(text)))


def is_value(text: str) -> bool:
    """Whether a cell is a number, or a mark that stands for one."""
    text = without_mark(text)
    return bool(_NUMBER.fullmatch(text)) or text in NONE or (text != "" and text.lower() in UNKNOWN)


def is_date(text: str) -> bool:
    """Whether this is what a spreadsheet makes of 10-14 or 5-9: Oct-14, 09-May or 2014-10-01."""
    month = "(jan|feb|m[aä]r|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*"
    forms = rf"{month}\W+\d+|\d+\W+{month}|\d+[-/.]\d+[-/.]\d+|\d+月\d+日|[34]\d{{4}}"
    return bool(re.fullmatch(forms, text.lower()))


def is_total(text: str) -> bool:
    """Whether a label is a word for all the others together."""
    return bool(_TOTAL.fullmatch(re.sub(r"^\d+_|\s", "", text.lower())))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells can only be using as a decimal point."""
    marks: set[str] = set()
    for text in cells:
        if "." in marks and "," not in text and text.count(".") < 2:
            continue  # It can tell nothing new.
        if ("," in text or "." in text) and _NUMBER.fullmatch(text):
            digits = re.sub(r"[eE].*|[^\d,.]", "", text)
            last = digits[max(digits.rfind(","), digits.rfind("."))]
            if digits.count(last) > 1:
                grouped = re.fullmatch(rf"\d{{1,3}}(\{last}\d{{3}})+", digits)
                marks |= {",", "."} - {last} if grouped else set()
            elif not is_ambiguous(text):
                marks.add(last)
            if len(marks) == 2:
                break
    return marks


def is_ambiguous(text: str) -> bool:
    """Whether this is like 1,234 or 1.234, where the mark may be for decimals or thousands."""
    return bool(re.fullmatch(r"[-+△▲]?[1-9]\d{0,2}[,.]\d{3}\s?%?", text))


def number(text: str, decimal: str) -> float | None:
    """A number with this decimal mark, or None. Thousands must come in threes; a % is ignored."""
    text = re.sub(r"^[△▲-]\s?", "-", text.rstrip("% ")).lstrip("+")
    groups = rf"-?[1-9]\d{{0,2}}(?:[{',' if decimal == '.' else '.'}' ]\d{{3}})+"
    found = re.fullmatch(rf"({groups}|-?\d*)(?:\{decimal}(\d*))?([eE][-+]?\d+)?", text)
    if not found or not (found[1].strip("-") or found[2]):
        return None
    return float(f"{re.sub(r'[^-0-9]', '', found[1])}.{found[2] or 0}{found[3] or ''}")


@lru_cache(maxsize=4096)
def age_group(text: str) -> tuple[int, int | None] | None:
    """The first and last age of a label such as 15-19, 15~19歳, 55+ or Under 20; None if open."""
    if re.fullmatch(r"\d(\.\d+)?[eE]\+?0?[012]", text):  # A spreadsheet's scientific format
        text = f"{float(text):g}"
    text = re.sub(r"\(.*\)|years?( old)?|yrs|aged?|歳|才|[\s_]", "", text.lower())
    for code, words in _AGE_CODES.items():
        text = re.sub(code, words, text)
    if found := re.fullmatch(rf"{_WHOLE}(?:-|~|to){_WHOLE}", text):
        first, last = int(found[1]), int(found[2])
        return (first, last) if first <= last else None
    if found := re.fullmatch(rf"{_WHOLE}(?:\+|~|以上|(?:&|and|or)(?:over|older|above))", text):
        return int(found[1]), None
    if found := re.fullmatch(rf"{_WHOLE}(?:-|以下|(?:&|and|or)(?:under|younger))|~(\d+)", text):
        return 0, int(found[1] or found[2])
    if found := re.fullmatch(r"(?:under|below|<)(\d+)|(\d+)未満", text):
        return 0, int(found[1] or found[2]) - 1
    found = re.fullmatch(rf"x?{_WHOLE}", text)
    return (int(found[1]), int(found[1])) if found else None


def age(text: str) -> int | None:
    """The age that stands for a group: its first, except that 12- is 12 and Under 20 is 15."""
    if (group := age_group(text)) is None:
        return None
    first, last = group
    if first or last is None or re.match(r"\D*0", text):
        return first
    return last - 4 if last % 5 == 4 else last


@lru_cache(maxsize=4096)
def year(text: str) -> int | None:
    """The year of 2015, 2015年, 平成27年, H27, 1973+ or e-Stat's code 2015000000."""
    text = re.sub(r"^\(\d\d?\)|\s", "", text.lower())
    if found := re.fullmatch(
        r"(?:x|\w\w\d\d?\(|\w\w元\()?(1[6-9]\d\d|2[01]\d\d)\)?(?:\d{6}|[.,]0*|[-+*p]|年.*)?", text
    ):
        return int(found[1])
    found = re.fullmatch(rf"({'|'.join(_ERAS)})\.?(\d\d?|元)年?", text)
    return _ERAS[found[1]] + int(found[2].replace("元", "1")) if found else None


def order(text: str) -> int | None:
    """The birth order of 2, 2nd, 第2子 or 5+; first marriage is 0."""
    text = re.sub(r"birth|order|[\s_]", "", text.lower())
    if text in ("初婚", "firstmarriage", "marriage"):
        return 0
    text = re.sub(r"^ge(?=\d)", "", text)
    found = re.fullmatch(rf"第?{_WHOLE}(?:st|nd|rd|th)?子?(?:{OR_MORE})?", text)
    return int(found[1]) if found else None


def integer(text: str) -> int | None:
    """A whole number, which may carry the sign of an open group."""
    found = re.fullmatch(r"(\d{1,9})(?:[.,]0*)?[-+p]?", text)
    return int(found[1]) if found else None


#: The columns that say which cell of a table a figure is, and how each is read.
KEYS: dict[str, Callable[[str], int | None]] = {
    "year": year,
    "cohort": year,
    "age": age,
    "order": order,
}


def key(kind: str, text: str) -> int | None:
    """A label as a year, cohort, age or order, or else as a whole number, less any mark."""
    return KEYS.get(kind, integer)(without_mark(text))


def inert(value: object) -> object:
    """A cell for a CSV that we write: text that a spreadsheet would run gets a quote before it."""
    is_live = isinstance(value, str) and value.lstrip().startswith(tuple("=+-@"))
    return f"'{value}" if is_live else value
