"""Tell whether labels were made from the results: if so, cut-offs on the results reproduce them."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from closedbh._core.base.arrays import Floats, Mask
from closedbh._tables.audit.evidence import MOST_LABELS, Evidence

_FEWEST = 8  # So many rows must have the label, and so many must lack it.
_FEWEST_BESIDE_COVARIATE = 40  # Many covariates are tried, so more rows must then lack it.
_FEW_ROWS = 200  # Up to so many rows of each label, equal numbers show a design.
_SHARE_OF_DESIGN = 0.4  # A sample shows at least this share of the identifiers under each label.


def _within_range(key: Floats, members: Mask) -> Mask:
    """Return the rows strictly within the members' range, whose ends rounding may have shared."""
    least, most = key[members].min(), key[members].max()
    strictly: Mask = (key > least) & (key < most)
    # Members that have only one or two values leave nothing between their ends.
    return strictly if (strictly & members).any() else (key >= least) & (key <= most)


def are_reproduced(members: Mask, keys: Sequence[Floats], among: Mask) -> bool:
    """Return whether no other row lies within the members' range in all the ``keys``."""
    among = among & ~np.isnan(keys).any(axis=0)
    members = members & among
    others = among & ~members
    if min(np.count_nonzero(members), np.count_nonzero(others)) < _FEWEST:
        return False
    for key in keys:
        others &= _within_range(key, members)
    return not others.any()


def are_reproduced_beside(
    members: Mask, keys: Sequence[Floats], among: Mask, covariate: Floats
) -> bool:
    """Return whether the keys reproduce the members among the rows that a covariate's cut keeps."""
    among = among & ~np.isnan(covariate)
    if not (members & among).any():
        return False
    values = covariate[members & among]
    among &= (covariate >= values.min()) & (covariate <= values.max())
    has_enough = int(np.count_nonzero(among & ~members)) >= _FEWEST_BESIDE_COVARIATE
    return has_enough and are_reproduced(members, keys, among)


def groups_to_examine(labels: pl.Series, evidence: Evidence) -> Iterator[Mask]:
    """Yield the rows of each of the commonest labels, unless those were laid out beforehand.

    The terms of a model are laid out so. Its intercepts can stand apart by their results, without
    having been cut by them.
    """
    commonest = labels.alias("label").value_counts().sort("count", "label", descending=True)
    counts = commonest["count"]
    if len(counts) < 2 or (counts.n_unique() == 1 and counts[0] <= _FEW_ROWS):
        return
    groups = [(labels == label).to_numpy() for label in commonest["label"][:MOST_LABELS]]
    repeating = [ids for ids in evidence.identifiers.values() if 1 < ids.n_unique() < len(ids)]
    if not any(_has_each_once(group, ids) for ids in repeating for group in groups):
        yield from groups


def _has_each_once(members: Mask, identifiers: pl.Series) -> bool:
    """Return whether the members hold one row of each identifier, whose other rows they lack."""
    inside = identifiers.filter(members)
    if len(inside) < _FEWEST or inside.n_unique() < len(inside):
        return False
    n_shared = inside.is_in(identifiers.filter(~members).implode()).sum()
    most_rows = identifiers.unique_counts().to_numpy().max()
    return bool(n_shared >= _FEWEST and len(inside) * most_rows >= _SHARE_OF_DESIGN * len(members))
