"""Find the unit in a heading. What looks like a unit and is not understood is refused."""

import re
import unicodedata
from dataclasses import dataclass

from sapg_opt.errors import InputError
from sapg_opt.series.tables.cells import plain, spaced
from sapg_opt.series.tables.table import Table

_SPELLINGS = {
    r"[_\s]+": " ",
    "[【〔{]": "(",
    "[】〕}]": ")",
    "每": "/",
    "千千瓦|兆瓦|mega ?watts?": "mw",
    "千瓦|kilo ?watts?": "kw",
    "吉瓦|giga ?watts?": "gw",
    r"瓦特?(?=[时/)\]])|(?<![a-z])watts?": "w",
    r"(?<=w)(?:[·.*-]?(?:小?时|hours?|hr?(?![a-z]))| hours?| h(?=[)\]]))": "h",
    r"(?<=/)度": "kwh",
    "兆焦耳?": "mj",
    "千焦耳?": "kj",
    "平方?米|sq(uare|\\.)? ?m(et(er|re)s?)?": "m2",
    "米/秒|met(er|re)s? ?(/|per) ?sec(ond)?": "m/s",
    r"(?<=w)h/h\b": "",
    "摄氏度": "°c",
}
_MAGNITUDES = {
    "百万": 1e6,
    "万": 1e4,
    "亿": 1e8,
    "千": 1e3,
    "thousand": 1e3,
    "lakh": 1e5,
    "million": 1e6,
    "crore": 1e7,
}
_SCALE = re.compile(
    rf"(?:(?P<word>{'|'.join(_MAGNITUDES)})s?|[x×]?10\^(?P<power>\d)"
    r"|(?<=[(\[])(?P<number>0\.0*1|10+)) ?$"
)
_MULTIPLE = re.compile(
    r"[万亿](?![\u4e00-\u9fff]{2})|\b(thousand|lakh|lac|million|crore|hundred|tenth|mn)s?\b"
    r"|(?<![a-z\d])[x×*] ?\d|['’(]000"
)
_LIKE_A_UNIT = re.compile(
    r"°|(?<!\d)[%‰]"
    r"|/ ?(h|hr|s|d|day|min|[ck]?m2?|ft2?|t|kg|[kmg]?j|[kmg]?wh?|\w*btu|therm)(?![a-z])"
    r"|\b([km]va?r?|hp|horsepower|\w*btu|k?cal|langleys?|lux|tph|k?lbs?|beaufort|rankine)\b"
)
_CHINESE_UNIT = re.compile(r"[元角厘币瓦焦卡吨度级]|分(?![时钟])")
_REMARK = re.compile(
    r"[-nhi]?|[a-z]*\d+|\d+ ?(m|ft|min|h)|[gdb][hn]i|dif|avg|average|mean|inst\w*|calc\w*|net|gross"
    r"|total|actual|forecast|measured|modell?ed|estimated|corrected|raw|final|hourly|spot|peak|base"
    r"|da|dam|rt|rtm|lmp|mcp|rrp|nominal|real|north|south|east|west|central|hub|utc|local|air"
    r"|ambient|normal|horizontal|direct|beam|week(day|end)s?|summer|winter|electric(al)?|thermal"
    r"|outdoor|outside|smp|spp|ercot|pjm|caiso|miso|nem|aemo|iex"
)
_BRACKET = re.compile(r"[(\[]([^()\[\]]*)")


@dataclass(frozen=True)
class Unit:
    """``match`` is of the caller's grammar, and ``scale`` a multiple before it, such as 万."""

    match: re.Match[str]
    scale: float


class NotUnderstoodError(Exception):
    """Text looks like a unit, but is none that is known."""


def spelled(text: str) -> str:
    """Return text in lower case, with units in their usual symbols."""
    text = plain(re.sub("10([³⁴⁶])", r"10^\1", spaced(text)))
    for pattern, symbol in _SPELLINGS.items():
        text = re.sub(pattern, symbol, text)
    return text


def find_unit(heading: str, grammar: re.Pattern[str]) -> Unit | None:
    """Return the unit in the last bracket that has one, or else the last in the heading."""
    text = spelled(heading)
    matches = list(grammar.finditer(text))
    if not matches:
        if looks_like_a_unit(text):
            raise NotUnderstoodError
        return None
    brackets = [bracket.span(1) for bracket in _BRACKET.finditer(text)][::-1]
    inside = [m for first, end in brackets for m in matches if first <= m.start() < end]
    match = inside[0] if inside else matches[-1]
    before, after, scale = text[: match.start()], text[match.end() :], 1.0
    if multiple := _SCALE.search(before):
        before = before[: multiple.start()]
        scale = _MAGNITUDES.get(multiple["word"]) or float(
            multiple["number"] or f"1e{multiple['power']}"
        )
    is_part_of_another = re.match(r" ?(/|per\b|·)", after) or (
        inside and re.search(r"([(\[] ?(?!20[0-4]\d)[\d.,^e]+|/) ?$", before)
    )
    if is_part_of_another or _MULTIPLE.search(f"{before} {after}"):
        raise NotUnderstoodError
    return Unit(match, scale)


def looks_like_a_unit(text: str) -> bool:
    """A single word in brackets does, unless it is a usual remark such as "gross"."""
    has_sign = any(unicodedata.category(letter) == "Sc" for letter in text)
    if has_sign or _LIKE_A_UNIT.search(text) or _MULTIPLE.search(text):
        return True
    for part in map(str.strip, _BRACKET.findall(text)):
        if re.search(r"/|\bper\b", part) or _CHINESE_UNIT.search(part):
            return True
        if not re.search(r"[ \u4e00-\u9fff]|[a-z]-[a-z]{2}", part) and not _REMARK.fullmatch(part):
            return True
    return False


def unit_of(
    table: Table,
    column: int,
    grammar: re.Pattern[str],
    *,
    given: str | None,
    expected: str,
    option: str = "unit",
) -> Unit | None:
    """Return the unit that an option gives, or else the heading's. ``expected`` lists some."""
    try:
        unit = find_unit(f"({given})" if given else table.names[column], grammar)
    except NotUnderstoodError:
        raise unit_fault(table, column, given, expected, option) from None
    if given and unit is None:
        raise unit_fault(table, column, given, expected, option)
    return unit


def unit_fault(
    table: Table, column: int, given: str | None, expected: str, option: str = "unit"
) -> InputError:
    if given:
        return table.fault(f"{table.key}.{option}: expected {expected}, got '{given}'.")
    return table.fault(
        f"the unit of {table.label(column)} is not understood. Set {table.key}.{option} to "
        f"{expected}."
    )


def units_elsewhere(table: Table) -> list[str]:
    """Return what lines above the table, and columns that never change, give as a unit."""
    label = r"(?:units?|uom|eng(?:ineering)? ?units?|currency|单位|币种)"
    found = [table.constant(column) for column in table.find(unit=label).values()]
    if stated := table.above(rf"(?<![a-z]){label} ?: ?([^\s,;)]+(?: ?/ ?[^\s,;)]+)?)"):
        found.append(stated[1])
    return [text for text in found if text]
