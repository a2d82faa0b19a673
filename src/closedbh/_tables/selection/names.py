"""Tell from a column's name what it holds, and find the one to use."""

import re
from collections.abc import Sequence
from typing import Literal

from closedbh._tables.base import Options, TableError

Kind = Literal["p", "neglog10", "adjusted", "e", "other"]

_P_VALUE = re.compile(
    r"(?<![a-z])(raw|nom|nominal|unadj|unadjusted)?p[\W_]{0,3}(val(ue|or|eur)?s?|wert)(?![a-z])"
    r"|^pr ?\(>.*\)$|^pr\.\.\.?(t|z|f|chi|chisq)\.+$"
    r"|^prob ?> ?\W?(t|z|f|chi\w*)\W?$|^p ?> ?\|[tz]\|$"
)
# Beside a lone "p", these words say which test it comes from. Any other makes it a look-alike.
_QUALIFIER = re.compile(
    r"raw|nom|nominal|unc|uncorrected|unadj|unadjusted|wald|lrt|score|bolt|lmm|inf|linreg|spa"
    r"|meta|fixed|random|fe|re|r|gc|exact|fisher|anova|t|test|ttest|one|two|sided|tailed|\d+"
)
_ADJUSTED = re.compile(
    r"(?<!un)(?<!non)(adj|correct)|fdr|fwe|bonf|holm|sidak|benjamini|hochberg|hommel|tukey"
    r"|\b(q|qval|qvals|qvalue|qvalues|bh|by|corr|ihw)\b"
)
_OTHER_TEST = re.compile(r"\b(het|hetero\w*|hwe?|hardy|pep|threshold|cutoff)\b")
_LOG = re.compile(
    r"(-|\u2212|(?<![a-z])(?:neg(?:ative)?|minus|m|n))?"
    r"[\W_]*?(?:log|(?<![a-z])ln)[\W_]?(\d*)(?=p|[^a-z]|$)"
)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", name.lower()))


def kind_of(name: str) -> Kind:
    name = name.strip().lstrip("#").strip()
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)  # HetPVal becomes Het PVal
    words = f"{_words(name)} {_words(spaced)}"
    if _ADJUSTED.search(words):
        return "adjusted"
    if re.fullmatch(r"e ?(val(ue)?s?)?", _words(name)):
        return "e"
    lower = name.lower()
    match = _LOG.search(lower)
    spelt = (
        [f"{lower[: match.start()]} {lower[match.end() :]}".strip()]
        if match
        else [lower, spaced.lower()]
    )
    if _OTHER_TEST.search(words) or not any(map(_names_p, spelt)):
        return "other"
    if not match:
        return "p"
    # Perseus and others write -log for minus log10. Without the sign, the base is unknown.
    is_ten = match[2] == "10" or (match[1] and not match[2] and "log" in match[0])
    return "neglog10" if is_ten else "other"


def mentions_log(name: str) -> bool:
    return _LOG.search(name.lower()) is not None


def _names_p(name: str) -> bool:
    words = _words(name).split()
    if _P_VALUE.search(name) or words in (["rawp"], ["unadj"]):
        return True
    return "p" in words and all(word == "p" or _QUALIFIER.fullmatch(word) for word in words)


def matches(names: Sequence[str], options: Options) -> list[int]:
    """The columns that the user named, or else those that look like what is wanted."""
    if options.column is not None:
        return _named(names, options.column)
    wanted = ("e",) if options.evalues else ("p", "neglog10")
    return [i for i, name in enumerate(names) if len(name) < 200 and kind_of(name) in wanted]


def _named(names: Sequence[str], wanted: str) -> list[int]:
    def loose(name: str) -> str:
        return " ".join(name.lstrip("#").split()).casefold()

    exact = [i for i, name in enumerate(names) if name == wanted]
    return exact or [i for i, name in enumerate(names) if loose(name) == loose(wanted)]


def _listed(names: Sequence[str], positions: Sequence[int]) -> str:
    shown = ", ".join(f"{i + 1} {names[i][:80]!r}" for i in positions[:200])
    return shown + (f" and {len(positions) - 200:,} more" if len(positions) > 200 else "")


def find_column(names: Sequence[str], wanted: str) -> int:
    """A column by its name, in any letter case if that is unambiguous, or by its number."""
    found = _named(names, wanted)
    if len(found) > 1:
        raise TableError(
            f"several columns are called {wanted!r}; give a number: {_listed(names, found)}"
        )
    if found:
        return found[0]
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise TableError(
        f"no column is called {wanted!r}. The columns are {_listed(names, range(len(names)))}"
    )


def find_value_column(names: Sequence[str], options: Options) -> int:
    if options.column is not None:
        return find_column(names, options.column)
    found = matches(names, options)
    if len(found) == 1:
        return found[0]
    noun = "e-values" if options.evalues else "raw p-values"
    problem = (
        f"several columns look like {noun}: {_listed(names, found)}"
        if found
        else f"no column looks like {noun}"
    )
    raise TableError(
        f"{problem}. Choose one with -c. The columns are {_listed(names, range(len(names)))}"
    )
