"""The last line of a fitted file, by which a later fit knows that it may replace the file."""

import json
import re

from sapg_opt.cache import fingerprint
from sapg_opt.case.case_file import Case

_REMARK = "# A new fit of the same case replaces this file, unless it was edited. Checksum: "
_SEAL = re.compile(rf"^{re.escape(_REMARK)}\w*\n?", re.MULTILINE)


def sealed(text: str, fitted_from: Case) -> str:
    """A case is known by its file and name, so that mending a key does not make it another."""
    body = _SEAL.sub("", text).rstrip("\n") + "\n\n"
    origin = fitted_from._source.path or json.dumps(fitted_from.to_dict(), sort_keys=True)
    return f"{body}{_REMARK}{fingerprint(str(origin), fitted_from.name, body)[:16]}\n"


def is_unedited_fit(content: bytes, of_case: Case) -> bool:
    text = content.decode(errors="replace").replace("\r\n", "\n")
    return sealed(text, of_case) == text
