"""Tell from a column's name whether it holds an effect or a test statistic."""

import re
from functools import lru_cache
from typing import Literal

from closedbh._tables.names import known
from closedbh._tables.names.kinds import REMEMBERED, any_word, kind_of, spellings

# A verdict is a label that was made from the results, such as "up" or "significant".
Role = Literal["effect", "statistic", "verdict"]

_EFFECTS = [any_word([pattern]) for pattern in known.EFFECT_WORDS]
_STATISTIC = any_word(known.STATISTIC_WORDS)
_VERDICT = any_word(known.VERDICT_WORDS)
_SPREAD = any_word(known.SPREAD_WORDS)
_HIT_COUNT = any_word(known.HIT_COUNT_WORDS)
_DIFFERENCE = any_word(known.DIFFERENCE_WORDS)
_RATIO = any_word(known.RATIO_WORDS)
_SIZE = any_word(known.SIZE_WORDS)
_LIMIT = any_word(known.LIMIT_WORDS)
_NOT_EFFECT = any_word(known.NOT_EFFECT_WORDS)


def short_name(name: str) -> str | None:
    """Return the letter or abbreviation that a name such as t or OR_men consists of, if any."""
    first = re.split("[_.]", name.strip().lower())[0]
    return first if first in (*known.SHORT_EFFECT_NAMES, *known.SHORT_STATISTIC_NAMES) else None


@lru_cache(maxsize=REMEMBERED)
def role_of(name: str) -> Role | None:
    """Return what a name says about a column that is computed from the tests' results."""
    text = spellings(name)
    if kind_of(name) != "other" or _NOT_EFFECT.search(text) or _SPREAD.search(text):
        return None
    if _VERDICT.search(text):
        return "verdict"
    if _STATISTIC.search(text) or short_name(name) in known.SHORT_STATISTIC_NAMES:
        return "statistic"
    if any(pattern.search(text) for pattern in _EFFECTS) or short_name(name):
        return "effect"
    return None


def named_null_value(name: str) -> float | None:
    """Return the null value that whole words of an effect's name suggest, if they suggest one."""
    text = spellings(name)
    if _DIFFERENCE.search(text):
        return 0.0
    if _RATIO.search(text):
        return 1.0
    return 0.0 if role_of(name) in ("effect", "statistic") else None


def is_spread(name: str) -> bool:
    """Return whether a column is named as a standard error, a standard deviation or a CV."""
    return _SPREAD.search(spellings(name)) is not None


def is_hit_count(name: str) -> bool:
    """Return whether a column is named as the number of hits in a gene set."""
    return _HIT_COUNT.search(spellings(name)) is not None


def is_size(name: str) -> bool:
    """Return whether a column is named as a sample size, a frequency or a mean."""
    return _SIZE.search(spellings(name)) is not None and not is_spread(name)


def is_limit(name: str) -> bool:
    """Return whether a column is named as one end of an interval."""
    return _LIMIT.search(spellings(name)) is not None


def effect_rank(name: str) -> int:
    """Return how usual a name is for the effect in a volcano plot, from 0 for the most usual."""
    text = spellings(name)
    return next((rank for rank, words in enumerate(_EFFECTS) if words.search(text)), len(_EFFECTS))
