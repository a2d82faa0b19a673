"""Members of the BH-like family, described by their horizons."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from closedbh._base.arrays import Floats, Ints
from closedbh._base.checks import whole_number

if TYPE_CHECKING:
    from closedbh._kernels.published import Rule

_NO_LIMIT = 1 << 62


def _largest_horizon(previous: int, m: int, s: int, k: int) -> int:
    """The paper's b, rounded down."""
    d = m - s
    divisor = (k - d) * d - previous
    return min(m, d * (k - d - 1) * previous // divisor) if divisor > 0 else m


def _checked(value: object, previous: int, m: int, s: int, k: int) -> int:
    """Return a proposed ``r(k, s)`` as an int, or name the constraint that it breaks."""
    if not isinstance(value, Real) or isinstance(value, bool) or value % 1 != 0:
        broken = "it must be a whole number"
    elif k + s <= m + 1 and not (s == m and k == 1):
        broken = "r = k is required where k + s <= m + 1" if value != k else ""
    elif s == m:
        broken = f"r = m = {m} is required where s = m and k > 0" if value != m else ""
    elif not k <= (r := int(value)) <= m:  # type: ignore[call-overload]
        broken = f"k <= r <= m = {m} is required"
    elif r < previous:
        broken = f"it must not be below the previous horizon, r(k - 1, s) = {previous}"
    elif r > (largest := _largest_horizon(previous, m, s, k)):
        broken = f"it must not exceed b = {largest}, or the thresholds would decrease"
    else:
        broken = ""
    if broken:
        raise ValueError(f"invalid horizon {value!r} at k={k}, s={s}: {broken}")
    return int(value)  # type: ignore[call-overload,no-any-return]


@dataclass(frozen=True, repr=False)
class Horizon:
    """A BH-like procedure of Goeman (2026), to pass as ``method=``.

    The horizon ``r(k, s)`` is how many rejections rank ``k`` can vouch for against sets of ``s``
    true nulls. Every valid choice controls the FDR under the same assumption as closed BH,
    provided it is made before seeing the data. Build one with a class method. All but `closed`
    and `cautious` take time quadratic in the number of tests.

    Examples
    --------
    >>> Horizon.closed().matrix(7)[4].tolist()
    [4, 4, 4, 4, 6, 7, 7]
    >>> Horizon.ambitious().improves_bh(20)
    False
    """

    _label: str
    _method: str | None = None  # the named method that computes the same, faster
    _capped: bool = True
    _limit: int = _NO_LIMIT
    _function: "Callable[[int, int, int, int], object] | _Table | None" = None

    def __repr__(self) -> str:
        return f"Horizon.{self._label}"

    @classmethod
    def closed(cls) -> "Horizon":
        """Closed BH: the largest horizons, rank by rank, that never lose to BH."""
        return cls("closed()", "closed-bh")

    @classmethod
    def cautious(cls) -> "Horizon":
        """The smallest horizons, ``r = k``. This is MABH."""
        return cls("cautious()", "mabh", _limit=0)

    @classmethod
    def ambitious(cls) -> "Horizon":
        """The largest horizons that keep the thresholds rising. It can reject fewer than BH."""
        return cls("ambitious()", _capped=False)

    @classmethod
    def capped(cls, n: int) -> "Horizon":
        """Closed BH's rule with horizons held to ``max(n, k)``, for when ``n`` hits are enough."""
        n = whole_number("n", n, least=0)
        return cls(f"capped({n})", _limit=min(n, _NO_LIMIT))

    @classmethod
    def from_rule(cls, f: Callable[[int, int, int, int], int]) -> "Horizon":
        """Horizons ``r(k, s) = f(previous, m, s, k)``, where ``previous`` is ``r(k - 1, s)``.

        ``f`` is asked only where there is a choice: for ``s < m`` and ``m + 1 - s < k < m``.
        Each answer is checked as it is used.
        """
        if not callable(f):
            raise TypeError(f"from_rule needs a function f(previous, m, s, k); got {f!r}")
        return cls(f"from_rule({getattr(f, '__name__', 'f')})", _function=f)

    @classmethod
    def from_matrix(cls, r: ArrayLike) -> "Horizon":
        """Horizons for one ``m``, with rows ``k = 0..m`` and columns ``s = 1..m``."""
        table = np.array(r)
        if table.ndim != 2 or table.shape[0] != table.shape[1] + 1:
            raise ValueError(
                f"a horizon matrix has m + 1 rows (k = 0..m) and m columns; got shape {table.shape}"
            )
        size = table.shape[1]
        for s in range(1, size + 1):
            previous = 0
            for k, value in enumerate(table[:, s - 1].tolist()):
                previous = _checked(value, previous, size, s, k)
        return cls(f"from_matrix(m={size})", _function=_Table(table.astype(np.int64)))

    def matrix(self, m: int) -> Ints:
        """The horizons, with rows ``k = 0..m`` and columns ``s = 1..m``."""
        m = whole_number("m", m, least=1)
        return np.column_stack([self._column(m, m - s) for s in range(1, m + 1)])

    def thresholds(self, m: int) -> Floats:
        """The thresholds ``a(k, s)`` without alpha, laid out like `matrix`."""
        r = self.matrix(m).astype(np.float64)
        k, s = np.arange(m + 1.0)[:, None], np.arange(1.0, m + 1)
        result: Floats = k / s
        np.divide((k + s - m) * r, (r + s - m) * s, out=result, where=r > k)
        return result

    def improves_bh(self, m: int) -> bool:
        """Whether, for ``m`` tests, this procedure keeps every rejection of BH on all data."""
        m = whole_number("m", m, least=1)
        k = np.arange(m)
        return all(
            np.all(self._column(m, d)[:m] * (m - k) <= np.maximum(k * (m - d), k * (m - k)))
            for d in range(1, m)
        )

    @property
    def _compiled(self) -> bool:
        return self._function is None

    def _rule(self, m: int, d: int) -> "Rule":
        """What the kernels need for column ``d``, or for all columns if the rule is compiled."""
        from closedbh._kernels.published import Rule

        if self._function is None:
            return Rule(self._capped, self._limit, np.empty(0, np.int64))
        if isinstance(self._function, _Table):
            return Rule(False, 0, self._function.column(m, m - d))
        column = list(range(m + 1))
        for k in range(d + 2, m if d else 0):
            previous = column[k - 1]
            column[k] = _checked(self._function(previous, m, m - d, k), previous, m, m - d, k)
        return Rule(False, 0, np.array(column))

    def _column(self, m: int, d: int) -> Ints:
        from closedbh._kernels.published import fill_column

        column = np.empty(m + 1, np.int64)
        fill_column(self._rule(m, d), m, d, column)
        return column


class _Table:
    """A matrix of horizons that has been checked."""

    def __init__(self, matrix: Ints) -> None:
        self._matrix = matrix

    def column(self, m: int, s: int) -> Ints:
        if m != self._matrix.shape[1]:
            raise ValueError(
                f"this horizon matrix is for m = {self._matrix.shape[1]} tests, not for {m}"
            )
        return self._matrix[:, s - 1].copy()
