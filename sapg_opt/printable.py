"""Text from a user's files, made safe to show."""

import re

# Control codes but for tab and newline, and the marks that reorder a line.
_UNSAFE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: object) -> str:
    r"""Spell out what a terminal would obey, so that an escape shows as ``\x1b``."""
    return _UNSAFE.sub(lambda found: ascii(found[0])[1:-1], str(text))
