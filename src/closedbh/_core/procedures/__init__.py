"""The one table of procedures. Everything that lists the methods derives its list from here."""

import copy
from collections.abc import Iterable
from functools import cache
from importlib import import_module

from closedbh._core.base.errors import OptionError
from closedbh._core.base.spelling import option
from closedbh._core.procedures.base import Procedure
from closedbh._core.procedures.horizon import Horizon

# Each name leads to a module and a class, which is imported when it is first used.
P_METHODS = {
    "closed-bh": "closed_bh.ClosedBH",
    "envelope-bh": "envelope_bh.EnvelopeBH",
    "mabh": "mabh.MABH",
    "bh": "step_up.BH",
    "closed-by": "closed_by.ClosedBY",
    "by": "step_up.BY",
    "closed-su": "closed_su.ClosedSu",
    "su": "step_up.Su",
}
E_METHODS = {
    "closed-ebh": "closed_ebh.ClosedEBH",
    "ebh": "step_up.EBH",
}
METHODS = P_METHODS | E_METHODS
COMPARED = ("bh", "mabh", "closed-bh")  # These are the methods that the paper compares.
_ALIASES = {"fdr-bh": "bh", "fdr": "bh", "fdr-by": "by"}  # statsmodels' and R's names


@cache
def named(name: str) -> Procedure:
    """Return the procedure with exactly this name."""
    module, _, class_name = METHODS[name].partition(".")
    procedure: Procedure = getattr(import_module(f"{__name__}.{module}"), class_name)()
    return procedure


def all_procedures() -> list[Procedure]:
    """Return every named procedure, in the table's order."""
    return [named(name) for name in METHODS]


def canonical(method: str) -> str:
    """Return a method's name as the table spells it, from any letter case and with _ for -."""
    name = method.lower().replace("_", "-")
    return _ALIASES.get(name, name)


def lookup(method: object, *, evalues: bool = False) -> Procedure:
    """Return the procedure for a ``method`` argument, which must suit the kind of values."""
    if isinstance(method, Horizon) and not evalues:
        if method._method:
            return named(method._method)
        from closedbh._core.procedures.bh_like import BHLike

        return BHLike(method)

    offered = E_METHODS if evalues else P_METHODS
    name = canonical(method) if isinstance(method, str) else None
    if name in offered:
        return named(name)
    if name in P_METHODS:
        raise OptionError(f"method {method!r} takes p-values; use closedbh.discover")
    if name in E_METHODS:
        raise OptionError(f"method {method!r} takes e-values; use closedbh.discover_evalues")
    raise OptionError(f"unknown method {method!r}; choose from {', '.join(offered)}")


def lookup_all(methods: str | Horizon | Iterable[str | Horizon]) -> list[Procedure]:
    """Return the distinct procedures for a ``methods`` argument."""
    names = [methods] if isinstance(methods, str | Horizon) else methods
    procedures = [lookup(name) for name in names]
    if not procedures:
        raise OptionError("methods is empty")
    return list(dict.fromkeys(procedures))


def check_has_adjusted(procedure: Procedure) -> None:
    """Refuse a procedure that has no adjusted p-values."""
    if not procedure.has_adjusted:
        raise OptionError(
            f"{procedure.title} has no adjusted p-values that agree with its rejections, because "
            "its e-values depend on alpha; use "
            f"closedbh.discover(p, alpha, method={procedure.name!r})"
        )


def with_list(procedure: Procedure, capped_list: bool) -> Procedure:
    """Return the procedure, or with ``capped_list`` the one that rejects ``padj <= alpha``."""
    if not capped_list:
        return procedure
    if not procedure.has_adjusted:
        raise OptionError(
            f"{procedure.title} has no adjusted p-values, so it has only one list; drop "
            f"{option('capped_list', True)}"
        )
    if procedure.is_classical or procedure.never_below_raw:  # Their two lists are the same.
        return procedure
    capped = copy.copy(procedure)
    capped.is_capped = True
    return capped
