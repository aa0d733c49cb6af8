"""The types of kernels' arrays. From these annotations a kernel can be built with no instance."""

from typing import Annotated, Any, NamedTuple, TypeAlias, get_args, get_origin, get_type_hints

import numpy as np


class Layout(NamedTuple):
    dtype: type | None
    """None for the build's own width."""
    dimensions: int | None


Long1D: TypeAlias = Annotated[Any, Layout(np.int64, 1)]
Long2D: TypeAlias = Annotated[Any, Layout(np.int64, 2)]
Long3D: TypeAlias = Annotated[Any, Layout(np.int64, 3)]
Int1D: TypeAlias = Annotated[Any, Layout(np.int32, 1)]
Int2D: TypeAlias = Annotated[Any, Layout(np.int32, 2)]
Int3D: TypeAlias = Annotated[Any, Layout(np.int32, 3)]
Byte2D: TypeAlias = Annotated[Any, Layout(np.uint8, 2)]
Float1D: TypeAlias = Annotated[Any, Layout(np.float64, 1)]
Float2D: TypeAlias = Annotated[Any, Layout(np.float64, 2)]
Float3D: TypeAlias = Annotated[Any, Layout(np.float64, 3)]
# 32 bits wide where that is proved to be safe, and else 64.
Fitted1D: TypeAlias = Annotated[Any, Layout(None, 1)]
Fitted2D: TypeAlias = Annotated[Any, Layout(None, 2)]
# For `block_scratch`: a row for each block, or a flat array to ask for shared memory.
FittedScratch: TypeAlias = Annotated[Any, Layout(None, None)]
LongScratch: TypeAlias = Annotated[Any, Layout(np.int64, None)]


def stand_in(annotation: Any, width: type, shares_scratch: bool) -> Any:
    """A value of that type."""
    if get_origin(annotation) is Annotated:
        dtype, dimensions = annotation.__metadata__[0]
        return np.empty((0,) * (dimensions or 2 - shares_scratch), dtype or width)
    if get_origin(annotation) is tuple:
        return tuple(stand_in(part, width, shares_scratch) for part in get_args(annotation))
    if issubclass(annotation, tuple):
        fields = get_type_hints(annotation, include_extras=True).values()
        return annotation(*(stand_in(field, width, shares_scratch) for field in fields))
    return annotation()
