"""Tell from a column's name what it holds, by the lists in `known_names`."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Literal

from closedbh._tables.names import known

# The first four are scales. "log" is a logarithm of p whose sign or base the name leaves open.
Kind = Literal["p", "neglog10", "ln", "negln", "log", "side test", "adjusted", "e", "other"]
RAW = ("p", "neglog10", "ln", "negln", "log")


def _any_of(patterns: Sequence[str], form: str = "{}") -> re.Pattern[str]:
    return re.compile(form.format("|".join(patterns)))


_WORD = r"\b({})\b"
_P_VALUE = re.compile(rf"(?<![a-z]){known.P_VALUE}(?![a-z])")
_P_NAME, _TEST_WORD = _any_of(known.P_NAMES), _any_of(known.TEST_WORDS)
_ADJUSTED = _any_of([*known.ADJUSTED_PARTS, _any_of(known.ADJUSTED_WORDS, _WORD).pattern])
_SIDE_TEST, _GENOTYPE = _any_of(known.SIDE_TEST_WORDS, _WORD), _any_of(known.GENOTYPE_WORDS, _WORD)
_CONTRAST, _NOT_LOGARITHM = _any_of(known.CONTRAST_WORDS, _WORD), _any_of(known.NOT_LOGARITHMS)
_MINUS = r"(?P<minus>-|\u2212|(?<![a-z])(?:neg(?:ative)?|minus|m|n))"
_LOG = re.compile(rf"{_MINUS}?[\W_]*?(?P<log>log|(?<![a-z])ln)[\W_]?(?P<base>\d*)(?=p|[^a-z]|$)")
_LONGEST = 200  # longer text is prose


def _split(name: str) -> str:
    return re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)  # HetPVal becomes Het PVal


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.lower())


def _plain(name: str) -> str:
    """In lower case, with "log-rank" and the like as one word."""
    return _NOT_LOGARITHM.sub(lambda found: re.sub(r"[\W\d_]", "", found[0]), name.lower())


def logarithm_in(name: str) -> re.Match[str] | None:
    return _LOG.search(_plain(name))


@lru_cache(maxsize=4096)
def kind_of(name: str) -> Kind:
    name = name.strip().lstrip("#").strip()
    if len(name) >= _LONGEST:
        return "other"
    lower, text = _plain(name), " ".join(words(name) + words(_split(name)))
    if _P_NAME.fullmatch(lower):
        return "p"
    if _ADJUSTED.search(text):
        return "adjusted"
    if re.fullmatch(r"e ?(val(ue)?s?)?", " ".join(words(name))):
        return "e"
    log = _LOG.search(lower)
    rest = f"{lower[: log.start()]} {lower[log.end() :]}".strip() if log else lower
    if _SIDE_TEST.search(_GENOTYPE.sub("", text) if _CONTRAST.search(text) else text):
        return (
            "side test" if _P_VALUE.search(_split(name).lower()) or "p" in words(rest) else "other"
        )
    if not (_names_p(rest) or (not log and _names_p(_plain(_split(name))))):
        return "other"
    return _logarithm_kind(log) if log else "p"


def _names_p(name: str) -> bool:
    parts = words(name)
    if _P_VALUE.search(name) or _P_NAME.fullmatch(name):
        return True
    return "p" in parts and all(word == "p" or _TEST_WORD.fullmatch(word) for word in parts)


def _logarithm_kind(log: re.Match[str]) -> Kind:
    if log["log"] == "ln" and not log["base"]:
        return "negln" if log["minus"] else "ln"
    # Perseus and others write -log for minus log10. Without the sign, the base is unknown.
    return "neglog10" if log["base"] == "10" or (log["minus"] and not log["base"]) else "log"


def subject(name: str) -> frozenset[str]:
    """The words that say which tests a column of raw or adjusted values is about."""
    text = _LOG.sub(" ", _plain(name))
    return frozenset(
        word
        for word in words(re.sub(known.P_VALUE, " ", text))
        if not (_ADJUSTED.search(word) or word in ("p", "value", "val"))
    )


def genotype_contrast(name: str, others: Sequence[str]) -> str | None:
    """For a name like P.Value_Het, the same name without the genotype, if it is a contrast.

    It is one if it has a sibling among the p columns ``others``, such as P.Value_KO, or if it
    spells out "p-value" first and there are no others.
    """
    genotypes = set(filter(_GENOTYPE.fullmatch, mine := words(name)))
    if len(genotypes) != 1:
        return None
    at = mine.index(genotypes.pop())
    siblings = [
        theirs[at]
        for theirs in map(words, others)
        if len(theirs) == len(mine) and theirs[:at] + theirs[at + 1 :] == mine[:at] + mine[at + 1 :]
    ]
    alone = not others and _P_VALUE.match(name.lower())
    if alone or any(not _TEST_WORD.fullmatch(word) for word in siblings):
        return re.sub(rf"(?i){mine[at]}", "x", name)
    return None
