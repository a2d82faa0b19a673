"""Closed Benjamini-Hochberg: BH's guarantee, all of BH's discoveries, and often more."""

from importlib import import_module
from typing import TYPE_CHECKING

from closedbh._arrays.adjust import adjust
from closedbh._arrays.discover import discover, discover_evalues
from closedbh._arrays.discoveries import Discoveries
from closedbh._core.base.errors import (
    GuaranteeError,
    GuaranteeWarning,
    OptionError,
    TableError,
    TableWarning,
)
from closedbh._core.procedures.horizon import Horizon
from closedbh._core.verdict.design import Verdict
from closedbh._simulation.simulate import simulate
from closedbh._version import __version__ as __version__

__all__ = [
    "Discoveries",
    "GuaranteeError",
    "GuaranteeWarning",
    "Horizon",
    "OptionError",
    "TableError",
    "TableResult",
    "TableWarning",
    "Verdict",
    "adjust",
    "adjust_table",
    "discover",
    "discover_evalues",
    "simulate",
]

if TYPE_CHECKING:
    from closedbh import compat as compat
    from closedbh import plots as plots
    from closedbh._tables.adjust_table import adjust_table
    from closedbh._tables.result import TableResult
else:
    _LAZY = {"adjust_table": "_tables.adjust_table", "TableResult": "_tables.result"}

    def __getattr__(name: str) -> object:
        """Import what needs more than NumPy when it is first used."""
        if name in ("compat", "plots"):
            return import_module(f"closedbh.{name}")
        if name in _LAZY:
            return getattr(import_module(f"closedbh.{_LAZY[name]}"), name)
        raise AttributeError(f"module 'closedbh' has no attribute {name!r}")

    def __dir__() -> list[str]:
        """List those names too, for completion."""
        return sorted({*globals(), *__all__})
