"""Array types shared by every package."""

from typing import Any

from numpy.typing import NDArray

# Kernels run in single or double precision, so the element type is left open.
Array = NDArray[Any]
