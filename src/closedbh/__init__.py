"""Closed Benjamini-Hochberg: BH's guarantee, all of BH's discoveries, and often more."""

from importlib import import_module
from typing import TYPE_CHECKING

from closedbh._api.adjust import adjust
from closedbh._api.discover import discover, discover_evalues
from closedbh._api.discoveries import Discoveries
from closedbh._procedures.horizon import Horizon
from closedbh._simulation.simulate import simulate
from closedbh._version import __version__ as __version__

__all__ = ["Discoveries", "Horizon", "adjust", "discover", "discover_evalues", "simulate"]

if TYPE_CHECKING:
    from closedbh import compat as compat
    from closedbh import plots as plots
else:

    def __getattr__(name: str) -> object:
        """Import ``closedbh.plots`` and ``closedbh.compat`` when they are first used."""
        if name in ("compat", "plots"):
            return import_module(f"closedbh.{name}")
        raise AttributeError(f"module 'closedbh' has no attribute {name!r}")
