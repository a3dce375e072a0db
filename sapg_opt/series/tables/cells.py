"""What the text of one cell means: a number, a heading or nothing."""

import re
import unicodedata
from collections.abc import Iterable

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")

_MISSING = re.compile(
    r"|-+|[–—?.]|n[./]?[ae]\.?|<na>|[-+]?nan|nat|null|none|missing|[-+]?inf(inity)?|#[\w/ ]+[!?]?"
    # What a historian writes in place of a value. "Shutdown" is its own, and not the unit's.
    r"|bad( (input|data|value|total|quality))?|i/o timeout|no (data|result|sample|good data.*)"
    r"|shutdown|intf shut|(comm|calc) fail(ed|ure)?|scan (off|timeout)|pt created|configure"
    r"|not connect(ed)?|(over|under) range|out of serv(ice)?|arc off-line|invalid( data)?"
    r"|\[-\d+\] .*|\*{2,}|\?{2,}|/|坏点|坏值|无效|无数据|缺测"
)
_DECORATION = re.compile(r"[\s'’$€£¥₹元]")
_WORDS_IN_VALUES = re.compile(
    rf"\b({'|'.join(MONTHS)})[a-z]*|\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)[te](?=[-+\d])"
    r"|(?<![a-z])([ap]\.?m|z|h|to|utc|gmt|[a-z]{1,2}[sde]t)\b|[年月日]|(?<=\d)元"
)
_JOINT = re.compile(
    r"(?<=[a-z]{3})(?:(?=k[WJ][het]?(?![a-z]))|(?=[A-Z])(?!(?<=k)[WJ][het]?(?![a-z])))"
)
_NUMBER = {
    mark: re.compile(
        rf"[-+]?((\d+|[1-9]\d{{0,2}}([{other}]\d{{2,3}})*[{other}]\d{{3}})([{mark}]\d*)?"
        rf"|[{mark}]\d+)(e[-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in ((".", ","), (",", "."))
}
_WITH_UNIT = re.compile(
    r"(?P<number>[-+−]?[\d.,]*\d) ?(?P<unit>(?:°|º|deg ?| )[cfk]|[℃℉]|[kmg]?w[he]?|tph|inhg|mmhg"
    r"|(?:[km]?pa|m?bar|psi) ?(?:[ag]|\([ag]\))?|万?[千兆]瓦|(?:[^\W\d]|[$€£¥₹ ])+/[^\W\d]\w*)",
    re.IGNORECASE,
)


def plain(text: str) -> str:
    """Drop what varies between typists: case, width, outer spaces and the kind of dash."""
    if not text.isascii():
        text = re.sub("[−–‐‑]", "-", unicodedata.normalize("NFKC", text))
        text = re.sub("[\u200b-\u200f\ufeff]", "", text)
    return text.strip().lower()


def words(heading: str) -> str:
    """Return a heading's words with one space between them: ``Gb(n)`` is ``gb n``."""
    return " ".join(re.findall(r"[^\W_]+", plain(heading)))


def spaced(heading: str) -> str:
    """Part the words that capitals join, as in ``SpotPriceDKK`` and ``LoadkW``."""
    return _JOINT.sub(" ", heading)


def bare_words(heading: str) -> str:
    """Return the words before any bracket, where a unit would stand."""
    return words(re.sub(r"[(\[].*", "", plain(heading)))


def is_missing(text: str) -> bool:
    return _MISSING.fullmatch(plain(text)) is not None


def is_value(text: str) -> bool:
    """Whether a cell holds a number, a date or a time, and no other words."""
    rest = _WORDS_IN_VALUES.sub("", plain(text))
    return re.search(r"\d", rest) is not None and re.search(r"[^\W\d_]", rest) is None


def is_word(text: str) -> bool:
    return not is_missing(text) and not is_value(text)


def number(text: str, decimal: str) -> float | None:
    """Return the value, or None if the cell is no number with this decimal mark."""
    text, factor = _DECORATION.sub("", plain(text)), 1.0
    if text.endswith("%"):
        text, factor = text[:-1], 0.01
    if text.startswith("(") and text.endswith(")"):
        text, factor = text[1:-1], -factor
    elif text.endswith("-"):
        text, factor = text[:-1], -factor
    if not _NUMBER[decimal].fullmatch(text):
        return None
    thousands = "," if decimal == "." else "."
    return factor * float(text.replace(thousands, "").replace(decimal, "."))


def any_number(text: str) -> float | None:
    """Read a lone figure, such as a latitude, in which a mark cannot be for thousands."""
    return number(text, "," if "," in text and "." not in text else ".")


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the mark that most telling cells use, or None if none tells. 1,234 does not."""
    lead = 0
    for text in cells:
        if "," in text or "." in text:
            lead += (number(text, ".") is not None) - (number(text, ",") is not None)
            if abs(lead) >= 20:
                break
    return None if lead == 0 else "." if lead > 0 else ","


def is_number(text: str) -> bool:
    return number(text, ".") is not None or number(text, ",") is not None


def number_and_unit(text: str) -> tuple[str, str]:
    """Part a cell such as ``182.4 t/h``. Any other is returned whole, with an empty unit."""
    match = _WITH_UNIT.fullmatch(text.strip())
    return (match["number"], match["unit"].strip()) if match else (text, "")


def is_quantity(text: str) -> bool:
    return is_number(number_and_unit(text)[0])
