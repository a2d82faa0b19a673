"""What a caller's type checker needs to know about the arguments."""

from collections.abc import Hashable, Iterable
from typing import (
    TYPE_CHECKING,
    Any,
    Literal,
    Protocol,
    SupportsFloat,
    TypeAlias,
    TypedDict,
    TypeVar,
)

from closedbh._core.base.scales import ScaleName
from closedbh._core.procedures.horizon import Horizon

if TYPE_CHECKING:
    from numpy.typing import NDArray

AdjustMethod: TypeAlias = (
    Literal["closed-bh", "envelope-bh", "mabh", "bh", "by", "su"]
    | Literal["closed_bh", "envelope_bh", "BH", "BY", "fdr_bh", "fdr", "fdr_by"]
    | Horizon
)
DiscoverMethod: TypeAlias = (
    AdjustMethod | Literal["closed-by", "closed-su", "closed_by", "closed_su"]
)
EValueMethod: TypeAlias = Literal["closed-ebh", "ebh", "closed_ebh"]
Axis: TypeAlias = int | str | tuple[int | str, ...] | None
Numbers: TypeAlias = "NDArray[Any] | Iterable[SupportsFloat | None] | Iterable[Iterable[Any]]"


class _HasItems(Protocol):
    """A mapping or a pandas Series."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


class _HasHead(Protocol):
    """What the Series, frames, expressions and DataArrays of all the libraries have in common."""

    @property
    def head(self) -> Any: ...


TestCounts: TypeAlias = SupportsFloat | _HasItems | Iterable[Any] | None
Labelled = TypeVar("Labelled", bound=_HasHead)
Key = TypeVar("Key", bound=Hashable)


class _FamilyOptions(TypedDict, total=False):
    """The options that every function takes."""

    axis: Axis
    by: Any
    n: TestCounts
    focus: Any


class _PValueOptions(_FamilyOptions, total=False):
    """The options that only apply to p-values."""

    symmetric: bool
    weights: Any
    scale: ScaleName
    threads: int | None


class AdjustOptions(_PValueOptions, total=False):
    """The options of `adjust`."""

    method: AdjustMethod
    cap: bool


class DiscoverOptions(_PValueOptions, total=False):
    """The options of `discover`."""

    method: DiscoverMethod
    capped_list: bool
    tiebreak: Any


class EValueOptions(_FamilyOptions, total=False):
    """The options of `discover_evalues`."""

    method: EValueMethod
    tiebreak: Any
