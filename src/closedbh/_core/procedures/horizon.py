"""Members of the BH-like family, described by their horizons."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from closedbh._core.base.arrays import Floats, Ints
from closedbh._core.base.checks import is_number, whole_number

if TYPE_CHECKING:
    from closedbh._core.kernels.published import Rule

_NO_LIMIT = 1 << 62


def _largest_horizon(previous: int, m: int, s: int, k: int) -> int:
    """Return the paper's b, rounded down."""
    d = m - s
    divisor = (k - d) * d - previous
    return min(m, d * (k - d - 1) * previous // divisor) if divisor > 0 else m


def _broken_constraint(r: int, previous: int, m: int, s: int, k: int) -> str | None:
    """Name the constraint that a proposed ``r(k, s)`` breaks, if there is one."""
    if k + s <= m + 1 and not (s == m and k == 1):
        return None if r == k else "r = k is required where k + s <= m + 1"
    if s == m:
        return None if r == m else f"r = m = {m} is required where s = m and k > 0"
    if not k <= r <= m:
        return f"k <= r <= m = {m} is required"
    if r < previous:
        return f"it must not be below the previous horizon, r(k - 1, s) = {previous}"
    largest = _largest_horizon(previous, m, s, k)
    if r > largest:
        return f"it must not exceed b = {largest}, or the thresholds would decrease"
    return None


def _checked(value: Any, previous: int, m: int, s: int, k: int) -> int:
    """Return a proposed ``r(k, s)`` as an int, or refuse it."""
    broken: str | None = "it must be a whole number"
    if is_number(value) and value % 1 == 0:
        broken = _broken_constraint(int(value), previous, m, s, k)
    if broken:
        raise ValueError(f"invalid horizon {value!r} at k={k}, s={s}: {broken}")
    return int(value)


@dataclass(frozen=True, repr=False)
class Horizon:
    """A BH-like procedure of Goeman (2026), to pass as ``method=``.

    The horizon ``r(k, s)`` is how many rejections rank ``k`` can vouch for against sets of ``s``
    true nulls. Every valid choice controls the FDR under the same assumption as closed BH,
    provided it is made before seeing the data. Build one with a class method. All but `closed`
    and `cautious` take time quadratic in the number of tests.

    References
    ----------
    Goeman (2026). A Uniform Improvement of the Benjamini-Hochberg Procedure via e-Closure.
    arXiv:2606.01854.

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
        """Return closed BH, which has the largest horizons that never lose to BH.

        Returns
        -------
        Horizon
            The procedure, to pass as ``method=``.

        Examples
        --------
        >>> Horizon.closed().improves_bh(20)
        True
        """
        return cls("closed()", _method="closed-bh")

    @classmethod
    def cautious(cls) -> "Horizon":
        """Return MABH, which has the smallest horizons, ``r = k``.

        Returns
        -------
        Horizon
            The procedure, to pass as ``method=``.

        Examples
        --------
        >>> Horizon.cautious().matrix(4)[2].tolist()
        [2, 2, 2, 4]
        """
        return cls("cautious()", _method="mabh", _limit=0)

    @classmethod
    def ambitious(cls) -> "Horizon":
        """Return the procedure with the largest horizons that keep the thresholds rising.

        It can reject fewer hypotheses than BH.

        Returns
        -------
        Horizon
            The procedure, to pass as ``method=``.

        Examples
        --------
        >>> Horizon.ambitious().improves_bh(20)
        False
        """
        return cls("ambitious()", _capped=False)

    @classmethod
    def capped(cls, n: int) -> "Horizon":
        """Return closed BH's rule with its horizons held to ``max(n, k)``.

        This does not limit the list to ``n``: it still holds all of BH's discoveries. The
        procedure only stops reaching for more than BH beyond ``n``.

        Parameters
        ----------
        n
            The number of discoveries that would be enough.

        Returns
        -------
        Horizon
            The procedure, to pass as ``method=``.

        Examples
        --------
        >>> Horizon.capped(5).matrix(7)[4].tolist()
        [4, 4, 4, 4, 5, 5, 7]
        """
        n = whole_number("n", n, least=0)
        return cls(f"capped({n})", _limit=min(n, _NO_LIMIT))

    @classmethod
    def from_rule(cls, f: Callable[[int, int, int, int], int]) -> "Horizon":
        """Return the procedure whose horizons a function gives.

        Parameters
        ----------
        f
            It gives ``r(k, s)`` as ``f(previous, m, s, k)``, where ``previous`` is ``r(k - 1, s)``.
            It is asked only where there is a choice: for ``s < m`` and ``m + 1 - s < k < m``. Each
            answer is checked as it is used.

        Returns
        -------
        Horizon
            The procedure, to pass as ``method=``.

        Examples
        --------
        >>> Horizon.from_rule(lambda previous, m, s, k: k).improves_bh(9)
        True
        """
        if not callable(f):
            raise TypeError(f"from_rule needs a function f(previous, m, s, k); got {f!r}")
        return cls(f"from_rule({getattr(f, '__name__', 'f')})", _function=f)

    @classmethod
    def from_matrix(cls, r: ArrayLike) -> "Horizon":
        """Return the procedure whose horizons, for one number of tests, are in a matrix.

        Parameters
        ----------
        r
            The horizons, with the rows ``k = 0..m`` and the columns ``s = 1..m``.

        Returns
        -------
        Horizon
            The procedure, to pass as ``method=``.

        Examples
        --------
        >>> Horizon.from_matrix(Horizon.closed().matrix(7))
        Horizon.from_matrix(m=7)
        """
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
        """Return the horizons ``r(k, s)``.

        Parameters
        ----------
        m
            The number of tests.

        Returns
        -------
        array
            Whole numbers, with the rows ``k = 0..m`` and the columns ``s = 1..m``.

        Examples
        --------
        >>> Horizon.closed().matrix(7).shape
        (8, 7)
        """
        m = whole_number("m", m, least=1)
        return np.column_stack([self._column(m, m - s) for s in range(1, m + 1)])

    def thresholds(self, m: int) -> Floats:
        """Return the thresholds ``a(k, s)``, as multiples of alpha.

        Parameters
        ----------
        m
            The number of tests.

        Returns
        -------
        array
            The thresholds, laid out like `matrix`.

        Examples
        --------
        >>> Horizon.closed().thresholds(4)[:, -1].tolist()
        [0.0, 0.25, 0.5, 0.75, 1.0]
        """
        r = self.matrix(m).astype(np.float64)
        k = np.arange(m + 1.0)[:, None]
        s = np.arange(1.0, m + 1)
        result: Floats = k / s
        np.divide((k + s - m) * r, (r + s - m) * s, out=result, where=r > k)
        return result

    def improves_bh(self, m: int) -> bool:
        """Return whether this procedure keeps every rejection of BH, whatever the data.

        Parameters
        ----------
        m
            The number of tests.

        Returns
        -------
        bool
            Whether it does so for that number of tests.

        Examples
        --------
        >>> Horizon.cautious().improves_bh(20)
        True
        """
        m = whole_number("m", m, least=1)
        k = np.arange(m)
        return all(
            np.all(self._column(m, d)[:m] * (m - k) <= np.maximum(k * (m - d), k * (m - k)))
            for d in range(1, m)
        )

    @property
    def _compiled(self) -> bool:
        """Whether the kernels can work out the horizons by themselves."""
        return self._function is None

    def _rule(self, m: int, d: int) -> "Rule":
        """Return what the kernels need for column ``d``, or for all if the rule is compiled."""
        from closedbh._core.kernels.published import Rule

        if self._function is None:
            return Rule(capped=self._capped, limit=self._limit, table=np.empty(0, np.int64))
        if isinstance(self._function, _Table):
            return Rule(capped=False, limit=0, table=self._function.column(m, m - d))
        column = list(range(m + 1))
        for k in range(d + 2, m if d else 0):
            previous = column[k - 1]
            column[k] = _checked(self._function(previous, m, m - d, k), previous, m, m - d, k)
        return Rule(capped=False, limit=0, table=np.array(column))

    def _column(self, m: int, d: int) -> Ints:
        """Return the horizons of column ``d``, by rank."""
        from closedbh._core.kernels.published import fill_column

        column = np.empty(m + 1, np.int64)
        fill_column(self._rule(m, d), m, d, column)
        return column


class _Table:
    """A matrix of horizons that has been checked."""

    def __init__(self, matrix: Ints) -> None:
        self._matrix = matrix

    def column(self, m: int, s: int) -> Ints:
        """Return the horizons for sets of size ``s``, by rank."""
        if m != self._matrix.shape[1]:
            raise ValueError(
                f"this horizon matrix is for m = {self._matrix.shape[1]} tests, not for {m}"
            )
        return self._matrix[:, s - 1].copy()
