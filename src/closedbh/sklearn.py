"""Feature selection for scikit-learn. Needs the ``sklearn`` extra."""

from collections.abc import Callable
from typing import Any, ClassVar, Self

from closedbh._arrays.in_memory import checks_on
from closedbh._arrays.inputs.user_input import UserInput
from closedbh._core.base.arrays import Mask
from closedbh._core.base.optional import require
from closedbh._core.base.scales import P
from closedbh._core.base.threads import thread_count
from closedbh._core.engine.adjusting import adjusted
from closedbh._core.procedures import check_has_adjusted, lookup
from closedbh._core.verdict.checks import CALL_WITH_N, warn_of

require("sklearn", "sklearn", "closedbh.sklearn")

from sklearn.feature_selection import SelectFdr, f_classif  # noqa: E402
from sklearn.utils.validation import check_is_fitted  # noqa: E402

__all__ = ["SelectClosedFdr"]


class SelectClosedFdr(SelectFdr):  # type: ignore[misc]
    """Select the features that closed BH rejects, in place of scikit-learn's ``SelectFdr``.

    It keeps every feature which that selects. A feature whose p-value is NaN, such as a constant
    one, is not counted as a test and not selected.

    Parameters
    ----------
    score_func
        A function of ``X`` and ``y`` that returns scores and p-values.
    alpha
        The FDR level.
    method
        A method of `closedbh.adjust`. ``"envelope-bh"`` is this project's own.
    capped_list
        Select no feature whose p-value is above alpha, as for `closedbh.discover`.

    Attributes
    ----------
    scores_ : array
        The score of each feature, after fitting.
    pvalues_ : array
        The raw p-value of each feature, after fitting.

    Examples
    --------
    >>> X = [[0.0, 5], [0.1, 3], [0.2, 4], [5.0, 4], [5.1, 5], [5.2, 3]]
    >>> SelectClosedFdr().fit(X, [0, 0, 0, 1, 1, 1]).get_support().tolist()
    [True, False]
    """

    # These are for a selector that was pickled without them.
    method: Any = "closed-bh"
    capped_list = False
    _parameter_constraints: ClassVar = {
        **SelectFdr._parameter_constraints,
        "method": "no_validation",
        "capped_list": ["boolean"],
    }

    def __init__(
        self,
        score_func: Callable[..., Any] = f_classif,
        *,
        alpha: float = 0.05,
        method: str = "closed-bh",
        capped_list: bool = False,
    ) -> None:
        super().__init__(score_func=score_func, alpha=alpha)
        self.method = method
        self.capped_list = capped_list

    def _check_params(self, X: Any, y: Any) -> None:
        check_has_adjusted(lookup(self.method))

    def fit(self, X: Any, y: Any = None) -> Self:
        """Score the features, and warn as `closedbh.adjust` does if their p-values look wrong.

        Parameters
        ----------
        X
            The samples, with a column for each feature.
        y
            The target of each sample.

        Returns
        -------
        SelectClosedFdr
            The selector itself.

        Examples
        --------
        >>> len(SelectClosedFdr().fit([[0.0], [0.1], [5.0], [5.1]], [0, 0, 1, 1]).pvalues_)
        1
        """
        super().fit(X, y)
        if self.pvalues_ is not None and 0 < self.alpha < 1:
            given = UserInput(self.pvalues_, P, axis=0)
            warn_of(checks_on(given, lookup(self.method), alpha=self.alpha, way_out=CALL_WITH_N))
        return self

    def _get_support_mask(self) -> Mask:
        check_is_fitted(self)
        if self.pvalues_ is None:
            raise ValueError("score_func must return p-values as well as scores")
        families = UserInput(self.pvalues_, P, axis=0).families
        padj = adjusted(
            lookup(self.method), families, cap=self.capped_list, threads=thread_count(None)
        )
        return padj <= float(self.alpha)
