"""The known name that a mistyped one was probably meant to be."""

import re
from collections.abc import Sequence

_SHORTEST_ABBREVIATION = 3
_MOST_LISTED = 60


def nearest(word: str, choices: Sequence[str]) -> str | None:
    """The choice that is close to the word, or None if none is.

    Close is the same but for case and punctuation, a slip or two of the keys, or a part of the
    name. A name that differs only in its digits, as 4.8.9 does from 4.8.1, is another thing.
    """
    typed = _bare(word)
    for choice in choices:
        if _bare(choice) == typed:
            return choice
    others = [choice for choice in choices if _letters(choice) != _letters(word)]
    if len(_letters(word)) < 2:
        return None
    for choice in others:
        if choice.lower().startswith(f"{word.lower()}_"):
            return choice
    most = sum(len(typed) >= length for length in (3, 7, 12))
    alike = (choice for choice in others if abs(len(_bare(choice)) - len(typed)) <= most)
    slips = {choice: _slips(typed, _bare(choice)) for choice in alike}
    if slips and min(slips.values()) <= most:
        return min(slips, key=slips.__getitem__)
    return next((choice for choice in others if _is_part(word.lower(), choice.lower())), None)


def listed(word: str, choices: Sequence[str]) -> str:
    """The choices as text. Of a long list, it has those that begin most like the word."""
    if len(choices) <= _MOST_LISTED:
        return ", ".join(choices)
    for length in range(len(word), 0, -1):
        if kin := [c for c in choices if c.lower().startswith(word[:length].lower())]:
            break
    else:
        kin = list(choices)
    shown = kin[: _MOST_LISTED // 3]
    return f"{', '.join(shown)} and {len(choices) - len(shown)} others"


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def _letters(name: str) -> str:
    return re.sub(r"[\W\d_]", "", name.lower())


def _is_part(word: str, choice: str) -> bool:
    """Whether it is the choice's last word, or half or more of its start, as `secs` is."""
    stem = word.removesuffix("s")
    if len(word) < _SHORTEST_ABBREVIATION:
        return False
    abbreviates = choice.startswith(stem) and len(stem) >= _SHORTEST_ABBREVIATION
    return choice.endswith(f"_{word}") or (abbreviates and 2 * len(word) >= len(choice))


def _slips(a: str, b: str) -> int:
    """How many characters must be added, dropped, changed or swapped with the next."""
    rows = [list(range(len(b) + 1))]
    for i, x in enumerate(a, 1):
        above, row = rows[-1], [i]
        for j, y in enumerate(b, 1):
            cost = min(above[j] + 1, row[-1] + 1, above[j - 1] + (x != y))
            if i > 1 and j > 1 and x == b[j - 2] and y == a[i - 2]:
                cost = min(cost, rows[-2][j - 2] + 1)
            row.append(cost)
        rows.append(row)
    return rows[-1][-1]
