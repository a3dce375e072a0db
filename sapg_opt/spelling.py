"""Tell a slip of the keyboard from another word.

A user who is offered a name takes it and keeps the value. So ``hhv`` must not lead to ``lhv``, nor
``inlet`` to ``outlet``, however alike they look.
"""

import re
from collections.abc import Iterable

_SHORT_FORMS = {"maximum": "max", "minimum": "min"}
_ABBREVIATION = 3  # letters; in a word this short, each carries meaning


def likely_meant(typed: str, choices: Iterable[str]) -> str | None:
    """Return the one choice that has the same words but for their spelling, if there is one."""
    words, spelled = _words(typed), {choice: _words(choice) for choice in choices}
    same = [choice for choice, its in spelled.items() if "".join(its) == "".join(words)]
    close = same or [
        choice
        for choice, its in spelled.items()
        if len(its) == len(words) and all(map(_is_misspelling, words, its))
    ]
    return close[0] if len(close) == 1 else None


def _words(name: str) -> list[str]:
    return [_SHORT_FORMS.get(word, word) for word in re.findall(r"\d+|[^\W\d_]+", name.lower())]


def _is_misspelling(typed: str, word: str) -> bool:
    if typed == word:
        return True
    if typed.isdigit() or word.isdigit():  # a digit may be dropped or doubled, but not changed
        return word[:-1] == typed or typed == word + word[-1]
    if len(typed) >= _ABBREVIATION and word.startswith(typed) and len(word) > _ABBREVIATION:
        return True
    if abs(len(typed) - len(word)) > 2 or typed[0] != word[0]:
        return False  # opposites differ at the start: direct and indirect, import and export
    edits, longest = _edits(typed, word), max(len(typed), len(word))
    if edits == 1 and sorted(typed) == sorted(word):
        return True
    if edits == 1 and len(typed) != len(word):
        return longest > _ABBREVIATION
    return typed[:2] == word[:2] and edits <= (2 if longest >= 7 else 1 if longest >= 5 else 0)


def _edits(one: str, other: str) -> int:
    """Count the letters to add, drop, change or swap with their neighbour."""
    rows = [list(range(len(other) + 1))]
    for i, letter in enumerate(one, start=1):
        row = [i]
        for j, wanted in enumerate(other, start=1):
            row.append(min(row[-1] + 1, rows[-1][j] + 1, rows[-1][j - 1] + (letter != wanted)))
            if i > 1 and j > 1 and letter == other[j - 2] and wanted == one[i - 2]:
                row[-1] = min(row[-1], rows[-2][j - 2] + 1)
        rows.append(row)
    return rows[-1][-1]
