"""The unit that a title, heading or note states."""

import re

_WORDS = {"hundred": 100, "cent": 100, "thousand": 1000, "mille": 1000, "mil": 1000}
_WORDS |= {"million": 10**6, "百": 100, "千": 1000, "万": 10_000, "十": 10, "ten": 10, "one": 1}
_SIGNS = {"%": 100, "‰": 1000, "‱": 10_000}
_POWER = r"1(?:[,.' ]?0)+(?![,.]?\d)"
_PER = re.compile(
    rf"(?:(?<![a-z])(?:per|pour|por|pro|je)|(?<!\d)/)\s*({_POWER}|(?:(?:one|ten|hundred)[ -])?"
    r"(?:hundred|cent|thousand|million|mille|mil\b))"
    rf"|((?:{_POWER}|[十百])?[百千万]|{_POWER})(?:人?対|人(?:当|あ|につき)|分[比率])"
    r"|(?<![\d.])(?<!\d )(%)|(‰|‱)"
)
_COUNTS = {
    10**6: r"millions|(?:in |\()million|百万[人件組]|100万[人件組]",
    10_000: r"tens of thousands|万[人件組]",
    1000: r"thousands|(?:in |\()thousand|\bths\b|千[人件組]|[('’]000s?\b|\b000s\b"
    r"|(?:\(|\bin |[x×] ?|単位\W*)1[,. ]?000(?![,. ]?\d)",
    100: r"hundreds|百[人件組]",
}
_SINGLY = r"[(\[]\s*(persons?|people|number|no\.|units?|人|件|組)\s*[)\]]"


def rate_base(text: str) -> int | None:
    """How many people a rate is per: 1000 for ``per 1,000`` or ``人口千対``, 100 for ``%``."""
    text = _spaced(text)
    bases = [_size("".join(found)) for found in _PER.findall(text)]
    each = re.search(r"\bper (woman|person|man|capita)\b", text)
    return max(bases, default=1 if each else None)


def count_unit(text: str) -> int | None:
    """How many people or events a figure of 1 stands for: 1000 for ``thousands`` or ``千人``."""
    text = _PER.sub(" ", _spaced(text))
    stated = (unit for unit, words in _COUNTS.items() if re.search(words, text))
    return next(stated, 1 if re.search(_SINGLY, text) else None)


def _spaced(text: str) -> str:
    return text.lower().replace("_", " ")


def _size(words: str) -> int:
    size = _SIGNS.get(words) or int(re.sub(r"\D", "", words) or 1)
    for word in re.findall(r"[a-z]+|[十百千万]", words):
        size *= _WORDS[word]
    return size
