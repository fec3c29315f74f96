"""The one array type that the numerical packages exchange."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
