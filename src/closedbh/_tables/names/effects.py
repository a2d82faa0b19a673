"""Tell from a column's name whether it holds an effect or a test statistic."""

import re
from collections.abc import Sequence
from typing import Literal

from closedbh._tables.names import known
from closedbh._tables.names.kinds import any_word, kind_of, spellings, subject, words

# A verdict is a label that was made from the results, such as "up" or "significant".
Role = Literal["effect", "statistic", "verdict"]

_EFFECTS = [any_word([pattern]) for pattern in known.EFFECT_WORDS]
_STATISTIC = any_word(known.STATISTIC_WORDS)
_VERDICT = any_word(known.VERDICT_WORDS)
_STANDARD_ERROR = any_word(known.STANDARD_ERROR_WORDS)
_SIZE = any_word(known.SIZE_WORDS)
_LIMIT = any_word(known.LIMIT_WORDS)
_NOT_EFFECT = any_word(known.NOT_EFFECT_WORDS)


def short_name(name: str) -> str | None:
    """Return the letter or abbreviation that a name such as t or OR_men consists of, if any."""
    first = re.split("[_.]", name.strip().lower())[0]
    return first if first in (*known.SHORT_EFFECT_NAMES, *known.SHORT_STATISTIC_NAMES) else None


def role_of(name: str) -> Role | None:
    """Return what a name says about a column that is computed from the tests' results."""
    text = spellings(name)
    if kind_of(name) != "other" or _NOT_EFFECT.search(text):
        return None
    if _VERDICT.search(text):
        return "verdict"
    if _STATISTIC.search(text) or short_name(name) in known.SHORT_STATISTIC_NAMES:
        return "statistic"
    if any(pattern.search(text) for pattern in _EFFECTS) or short_name(name):
        return "effect"
    return None


def is_standard_error(name: str) -> bool:
    """Return whether a column is named as a standard error, or as a weight made from one."""
    return _STANDARD_ERROR.search(spellings(name)) is not None


def is_size(name: str) -> bool:
    """Return whether a column is named as a sample size, a frequency or a mean."""
    return _SIZE.search(spellings(name)) is not None and not is_standard_error(name)


def is_limit(name: str) -> bool:
    """Return whether a column is named as one end of an interval."""
    return _LIMIT.search(spellings(name)) is not None


def likeliest_effect(names: Sequence[str], tested: int) -> int | None:
    """Return the column that most likely holds the effects of the tests in column ``tested``."""

    def unlikeliness(column: int) -> tuple[int, ...]:
        """Prefer a name about the same tests, then a usual name, a short one, and one nearby."""
        text = spellings(names[column])
        n_shared = len(subject(names[column]) & subject(names[tested]))
        ranks = (rank for rank, pattern in enumerate(_EFFECTS) if pattern.search(text))
        return (
            -n_shared,
            next(ranks, len(_EFFECTS)),
            len(words(names[column])),
            abs(column - tested),
        )

    effects = [column for column, name in enumerate(names) if role_of(name) == "effect"]
    effects = [column for column in effects if not is_limit(names[column])]
    return min(effects, key=unlikeliness, default=None)
