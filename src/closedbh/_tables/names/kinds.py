"""Tell from a column's name what it holds, by the lists in `known`."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from closedbh._tables.names import known

# The first four are scales. "log" is a logarithm of p whose sign or base the name leaves open.
Kind = Literal[
    "p",
    "neglog10",
    "ln",
    "negln",
    "log",
    "possibly p",
    "side test",
    "adjusted",
    "1 - p",
    "e",
    "other",
]
RAW = ("p", "neglog10", "ln", "negln", "log")


def _any_of(patterns: Sequence[str]) -> re.Pattern[str]:
    """Return one pattern that matches any of ``patterns``."""
    return re.compile("|".join(patterns))


def any_word(patterns: Sequence[str]) -> re.Pattern[str]:
    """Return one pattern that matches any of ``patterns`` as a whole word."""
    return re.compile(rf"\b({'|'.join(patterns)})\b")


_P_VALUE = re.compile(rf"(?<![a-z]){known.P_VALUE}(?![a-z])")
_COMPLEMENT = re.compile(known.ONE_MINUS_P)
_P_NAME = _any_of(known.P_NAMES)
_POSSIBLE_P_NAME = _any_of(known.POSSIBLE_P_NAMES)
_TEST_WORD = _any_of(known.TEST_WORDS)
_ADJUSTED = _any_of([*known.ADJUSTED_PARTS, any_word(known.ADJUSTED_WORDS).pattern])
_FAMILY_WISE = _any_of(known.FAMILY_WISE_PARTS)
_SIDE_TEST = any_word(known.SIDE_TEST_WORDS)
_GENOTYPE = any_word(known.GENOTYPE_WORDS)
_CONTRAST = any_word(known.CONTRAST_WORDS)
_NOT_LOGARITHM = _any_of(known.NOT_LOGARITHMS)
_E_VALUE = re.compile(r"e ?(val(ue)?s?)?")
_MINUS = r"(?P<minus>-|\u2212|(?<![a-z])(?:neg(?:ative)?|minus|m|n))"
_LOG = re.compile(rf"{_MINUS}?[\W_]*?(?P<log>log|(?<![a-z])ln)[\W_]?(?P<base>\d*)(?=p|[^a-z]|$)")

_LONGEST_NAME = 200  # Longer text is prose.
REMEMBERED = 1 << 17  # names, which is more than a table may have


def _split_at_capitals(name: str) -> str:
    """Return a name with spaces where the case changes, so that HetPVal becomes Het PVal."""
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)


def words(name: str) -> list[str]:
    """Return the words of a name, in lower case."""
    return re.findall(r"[^\W_]+", name.lower())


def spellings(name: str) -> str:
    """Return a name's words twice: as they stand, and split where the case changes."""
    return " ".join(words(name) + words(_split_at_capitals(name)))


def _lowered(name: str) -> str:
    """Return a name in lower case, with "log-rank" and the like as one word."""
    return _NOT_LOGARITHM.sub(lambda match: re.sub(r"[\W\d_]", "", match[0]), name.lower())


def logarithm_in(name: str) -> re.Match[str] | None:
    """Return the part of a name that says that the column is a logarithm, if there is one."""
    return _LOG.search(_lowered(name))


def is_family_wise(name: str) -> bool:
    """Return whether an adjusted column is named after a correction such as Bonferroni's."""
    return _FAMILY_WISE.search(name.lower()) is not None


@lru_cache(maxsize=REMEMBERED)
def kind_of(name: str) -> Kind:
    """Return what a column holds, going by its name alone."""
    name = name.strip().lstrip("#").strip()
    if len(name) >= _LONGEST_NAME:
        return "other"
    lowered = _lowered(name)
    text = spellings(name)
    if _COMPLEMENT.search(lowered):
        return "1 - p"
    if _P_NAME.fullmatch(lowered):
        return "p"
    if _POSSIBLE_P_NAME.fullmatch(lowered):
        return "possibly p"
    # "By" is an everyday word too, so in small letters it needs a p beside it, or nothing.
    is_everyday = "BY" not in name and not re.search(r"\b(p|pval\w*)\b|^by by$", text)
    if _ADJUSTED.search(re.sub(r"\bby\b", "", text) if is_everyday else text):
        return "adjusted"
    if _E_VALUE.fullmatch(" ".join(words(name))):
        return "e"

    log = _LOG.search(lowered)
    without_log = lowered
    if log:
        without_log = f"{lowered[: log.start()]} {lowered[log.end() :]}".strip()
    split = _split_at_capitals(name)

    if _CONTRAST.search(text):
        text = _GENOTYPE.sub("", text)
    if _SIDE_TEST.search(text):
        names_p = _P_VALUE.search(split.lower()) or "p" in words(without_log)
        return "side test" if names_p else "other"

    if log:
        return _logarithm_kind(log) if _names_p(without_log) else "other"
    return "p" if _names_p(lowered) or _names_p(_lowered(split)) else "other"


def _names_p(name: str) -> bool:
    """Return whether a name in lower case says "p-value", or "p" and which test it is from."""
    if _P_VALUE.search(name) or _P_NAME.fullmatch(name):
        return True
    parts = words(name)
    return "p" in parts and all(word == "p" or _TEST_WORD.fullmatch(word) for word in parts)


def _logarithm_kind(log: re.Match[str]) -> Kind:
    """Return which logarithm of p a name stands for."""
    if log["log"] == "ln" and not log["base"]:
        return "negln" if log["minus"] else "ln"
    # Perseus and others write -log for minus log10. Without the sign, the base is unknown.
    return "neglog10" if log["base"] == "10" or (log["minus"] and not log["base"]) else "log"


@lru_cache(maxsize=REMEMBERED)
def subject(name: str) -> frozenset[str]:
    """Return the words that say which tests a column of raw or adjusted values is about."""
    text = re.sub(known.P_VALUE, " ", _LOG.sub(" ", _lowered(name)))
    general = ("p", "value", "val")
    return frozenset(w for w in words(text) if w not in general and not _ADJUSTED.search(w))


def genotype_contrast(name: str, others: Sequence[str]) -> str | None:
    """Return a name like P.Value_Het without its genotype, if it is a contrast and no side test.

    It is one if it has a sibling among the p columns ``others``, such as P.Value_KO, or if it
    spells out "p-value" first and there are no others.
    """
    parts = words(name)
    genotypes = set(filter(_GENOTYPE.fullmatch, parts))
    if len(genotypes) != 1:
        return None
    place = parts.index(genotypes.pop())

    # A sibling has the same words but one.
    rest = parts[:place] + parts[place + 1 :]
    sibling_words = [
        other[place]
        for other in map(words, others)
        if len(other) == len(parts) and other[:place] + other[place + 1 :] == rest
    ]
    stands_alone = not others and _P_VALUE.match(name.lower())
    if stands_alone or any(not _TEST_WORD.fullmatch(word) for word in sibling_words):
        return re.sub(rf"(?i){parts[place]}", "x", name)
    return None
