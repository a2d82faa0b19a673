"""The compiled form of `machine.as_pointers`, written against Numba's low-level interface."""

from typing import Any

from numba.core.cgutils import unpack_tuple
from numba.core.types.containers import BaseTuple
from numba.core.types.misc import CPointer
from numba.extending import intrinsic


@intrinsic  # type: ignore[untyped-decorator]
def pointers_to(_: Any, arrays: Any) -> Any:
    """Turn a named tuple of arrays into the same kind of tuple of pointers to their data."""
    pointers = [CPointer(array.dtype) for array in arrays]
    result = BaseTuple.from_types(pointers, arrays.instance_class)

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        """Emit the instructions."""
        parts = zip(arrays, unpack_tuple(builder, arguments[0]), strict=True)
        data = [context.make_array(kind)(context, builder, part).data for kind, part in parts]
        return context.make_tuple(builder, result, data)

    return result(arrays), generate
