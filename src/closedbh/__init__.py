"""Closed Benjamini-Hochberg: BH's guarantee, all of BH's discoveries, and often more."""

from closedbh._api.adjust import adjust
from closedbh._api.discover import discover, discover_evalues
from closedbh._api.discoveries import Discoveries
from closedbh._procedures.horizon import Horizon
from closedbh._simulation.simulate import simulate

__version__ = "0.2.0"

__all__ = ["Discoveries", "Horizon", "adjust", "discover", "discover_evalues", "simulate"]
