"""Read text however an editor or a spreadsheet saved it."""

import codecs
import os
import re
from collections.abc import Callable
from pathlib import Path

from sapg_opt.errors import InputError, warn

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an office document; unpack it, or save it as text",
    b"\x1f\x8b": "a gzip archive; unpack it",
    b"\xd0\xcf\x11\xe0": "an old or encrypted office document; save it as .xlsx or CSV",
    b"\x89HDF": "a netCDF or HDF file; export it as CSV",
    b"CDF\x01": "a netCDF file; export it as CSV",
    b"CDF\x02": "a netCDF file; export it as CSV",
    b"GRIB": "a GRIB file; export it as CSV",
    b"%PDF": "a PDF document",
    b"{\\rtf": "rich text; save it as plain text",
}
_SNIFFED_BYTES = 1_000_000
_ESCAPES = str.maketrans(
    {"\a": r"\a", "\b": r"\b", "\f": r"\f", "\n": r"\n", "\r": r"\r", "\t": r"\t", "\v": r"\v"}
)


def read_text(path: Path, max_bytes: int, encoding: str | None = None) -> str:
    """Return a file's text, without a byte-order mark and with ``\\n`` between lines."""
    return decode(read_bytes(path, max_bytes), str(path), encoding)


def check_path(name: str) -> None:
    r"""Refuse a Windows path whose backslashes were read as escapes, as in "data\tmy.csv"."""
    typed = name.translate(_ESCAPES)
    if typed != name and not os.path.exists(name):
        with_slashes = typed.replace("\\", "/")
        raise InputError(
            f'in "{typed}" a backslash was read as an escape. Type the path with forward slashes, '
            f"\"{with_slashes}\", or in a case file between single quotes, '{typed}'"
        )


def read_bytes(path: Path, max_bytes: int) -> bytes:
    check_path(str(path))
    try:
        size = path.stat().st_size
        if size <= max_bytes:
            with path.open("rb") as file:
                content = file.read(-1 if path.is_file() else max_bytes + 1)  # a pipe has no size
            size = len(content)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if size > max_bytes:
        raise InputError(f"{path} is too large: such a file may hold at most {max_bytes:,} bytes.")
    return content


def decode(
    content: bytes, origin: str, encoding: str | None = None, say: Callable[[str], None] = warn
) -> str:
    """Decode by the byte-order mark, else by ``encoding``, else by what the bytes look like."""
    for signature, kind in _NOT_TEXT.items():
        if content.startswith(signature):
            raise InputError(f"{origin} is not a text file: it is {kind}.")
    marked = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    encoding = marked or encoding or _unmarked_unicode(content)
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(
            f"{origin}: unknown encoding '{encoding}'; expected a name such as gbk or cp1252."
        ) from None
    except UnicodeError:
        if encoding:
            raise InputError(f"{origin} is damaged, or its encoding is not {encoding}.") from None
        text = _in_code_page(content, origin, say)
    # A DOS end-of-file mark, or the padding that a crashed writer leaves.
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{origin} is damaged, or is not text in the encoding {encoding or 'UTF-8'}: line "
            f"{line} holds a zero byte."
        )
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked_unicode(content: bytes) -> str | None:
    """Latin letters have one zero byte in UTF-16, and three in UTF-32."""
    start = content[:2000]
    zeros = [start[first::4].count(0) * 8 > len(start) for first in range(4)]
    if zeros[1] and zeros[2] and zeros[0] != zeros[3]:
        return "utf-32-be" if zeros[0] else "utf-32-le"
    even, odd = (start[first::2].count(0) for first in (0, 1))
    if abs(even - odd) * 4 <= len(start):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def _is_chinese(content: bytes) -> bool:
    """Chinese comes as whole words of byte pairs; Western accents stand among ASCII letters."""
    start = content[:_SNIFFED_BYTES]
    runs = re.findall(rb"[\x80-\xff]+", start)
    in_pairs = sum(len(run) for run in runs if len(run) % 2 == 0)
    apart = re.search(rb"[\x80-\xff]{4}|(?<![A-Za-z\x80-\xff])[\x80-\xff]{2}(?![a-z])", start)
    if not apart or in_pairs < 0.7 * sum(map(len, runs)):
        return False
    try:
        content.decode("gb18030")
    except UnicodeError:
        return False
    return True


def _is_japanese(content: bytes) -> bool:
    """Read as Shift-JIS, other code pages give no word in full-width kana."""
    try:
        return re.search("[ぁ-ヺー]{2}", content.decode("cp932")[:_SNIFFED_BYTES]) is not None
    except UnicodeError:
        return False


def _in_code_page(content: bytes, origin: str, say: Callable[[str], None]) -> str:
    if _is_japanese(content):
        return content.decode("cp932")
    if _is_chinese(content):
        return content.decode("gb18030")
    if re.search(rb"[\x80-\xff]{4}", content[:_SNIFFED_BYTES]):
        say(f"{origin} was read as Windows-1252. If its names look wrong, save it as UTF-8.")
    try:
        return content.decode("cp1252")
    except UnicodeError:
        return content.decode("latin-1")


def encoding_remark(path: Path, max_bytes: int) -> str:
    """Return a sentence for an error in a file whose encoding had to be guessed, or nothing."""
    content = read_bytes(path, max_bytes)
    if any(content.startswith(mark) for mark, _ in _BYTE_ORDER_MARKS):
        return ""
    try:
        content.decode("utf-8")
    except UnicodeError:
        guess = "GBK" if _is_chinese(content) else "Windows-1252"
        guess = "Shift-JIS" if _is_japanese(content) else guess
        return (
            f" The encoding of {path.name} is not UTF-8, and it was read as "
            f"{guess}. Save it as UTF-8."
        )
    return ""
