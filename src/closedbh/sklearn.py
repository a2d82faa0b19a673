"""Feature selection for scikit-learn. Needs the ``sklearn`` extra."""

from closedbh._api.adjust import adjust
from closedbh._system.arrays import Mask
from closedbh._system.optional import require

require("sklearn", "sklearn", "closedbh.sklearn")

from sklearn.feature_selection import SelectFdr  # noqa: E402
from sklearn.utils.validation import check_is_fitted  # noqa: E402

__all__ = ["SelectClosedFdr"]


class SelectClosedFdr(SelectFdr):  # type: ignore[misc]
    """Select the features that closed BH rejects at false discovery rate ``alpha``.

    It has the parameters and attributes of `sklearn.feature_selection.SelectFdr`, and keeps every
    feature which that selects. A feature whose p-value is NaN, such as a constant one, is not
    counted as a test and not selected.
    """

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        if self.pvalues_ is None:
            raise ValueError("score_func must return p-values as well as scores")
        selected: Mask = adjust(self.pvalues_, cap=False) <= self.alpha
        return selected
