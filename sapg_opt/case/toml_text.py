"""Parse TOML that a user typed, and say what to type where it is wrong."""

import re
import tomllib
from typing import Any

from sapg_opt.case.checking import MAX_NESTING
from sapg_opt.errors import InputError

_STRING_OR_COMMENT = re.compile(
    r'"""(?:[^\\]|\\.)*?(?:"{3,5}|\Z)'
    r"|'''.*?(?:'{3,5}|\Z)"
    r'|"(?:[^"\\\n]|\\[^\n])*+"?'
    r"|'[^'\n]*+'?"
    r"|#[^\n]*",
    re.DOTALL,
)
_DEEP_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{MAX_NESTING + 1}}}")
_BACKSLASH_IN_QUOTES = re.compile(r'"([^"]*\\[^"]*)"')


def parse_toml(text: str, origin: str) -> dict[str, Any]:
    too_deep = InputError(f"{origin}: nested more than {MAX_NESTING} levels deep.")
    # The parser's memory grows with the square of a dotted key's length.
    if _DEEP_KEY.search(_STRING_OR_COMMENT.sub("text", text)):
        raise too_deep
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        advice = _backslash_advice(text, str(error))
        raise InputError(f"{origin} is not valid TOML: {error}.{advice}") from None


def _backslash_advice(text: str, error: str) -> str:
    place = re.search(r"at line (\d+)", error)
    line = text.split("\n")[int(place[1]) - 1 if place else -1]
    typed = _BACKSLASH_IN_QUOTES.search(line[:1000])
    if typed is None:
        return ""
    path = typed[1]
    with_slashes = path.replace("\\", "/")
    return (
        " Between double quotes a backslash starts an escape. Type a path in single quotes, "
        f"'{path}', or with forward slashes, \"{with_slashes}\"."
    )
