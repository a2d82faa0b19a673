"""The table of procedures. Each is imported on first use, since some bring in SciPy."""

from collections.abc import Iterable
from functools import cache
from importlib import import_module

from closedbh._procedures.base import Procedure
from closedbh._procedures.horizon import Horizon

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
COMPARED = ("bh", "mabh", "closed-bh")  # as in the paper
_ALIASES = {"fdr-bh": "bh", "fdr": "bh", "fdr-by": "by"}  # statsmodels' and R's


@cache
def named(name: str) -> Procedure:
    module, _, attribute = (P_METHODS | E_METHODS)[name].partition(".")
    procedure: Procedure = getattr(import_module(f"{__name__}.{module}"), attribute)()
    return procedure


def canonical(method: str) -> str:
    """A method's name as the tables spell it, from any letter case and with _ for -."""
    name = method.lower().replace("_", "-")
    return _ALIASES.get(name, name)


def lookup(method: object, *, evalues: bool = False) -> Procedure:
    """The procedure for a ``method`` argument, which must suit the kind of values given."""
    if isinstance(method, Horizon) and not evalues:
        if method._method:
            return named(method._method)
        from closedbh._procedures.bh_like import BHLike

        return BHLike(method)
    offered, others = (E_METHODS, P_METHODS) if evalues else (P_METHODS, E_METHODS)
    name = canonical(method) if isinstance(method, str) else None
    if name in offered:
        return named(name)
    if name in others:
        kind, function = ("p-values", "discover") if evalues else ("e-values", "discover_evalues")
        raise ValueError(f"method {method!r} takes {kind}; use closedbh.{function}")
    raise ValueError(f"unknown method {method!r}; choose from {', '.join(offered)}")


def lookup_all(methods: str | Iterable[str]) -> list[Procedure]:
    """The distinct procedures for a ``methods`` argument."""
    procedures = [lookup(name) for name in ([methods] if isinstance(methods, str) else methods)]
    if not procedures:
        raise ValueError("methods is empty")
    return list(dict.fromkeys(procedures))
