"""Fields that hold long lists of numbers."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relia.numbers import read_real
from relia.schema import MAX_REAL, NUMBER_OR_TEXT, Read, about, check_list, read_list


def reals(description: str, longest: int, least: float = 0, shortest: int = 0, **options: Any) -> Read:
    return Read(
        lambda value: read_reals(value, least, longest, shortest),
        metadata=about(description, type="array", items=NUMBER_OR_TEXT, maxItems=longest),
        **options,
    )


def floats(description: str) -> Read:
    """A response's array of numbers."""
    items = {"type": ["number", "null"]}
    return Read(
        list, lambda values: np.asarray(values, float).tolist(), metadata=about(description, type="array", items=items)
    )


def read_reals(value: Any, least: float, longest: int, shortest: int = 0) -> NDArray[np.float64]:
    """A list of numbers, checked as one array. Only a list with a text or a fault is read one by one."""
    accepted = "a list of numbers."
    check_list(value, shortest, longest, accepted)
    numbers = _as_array(value)
    if numbers is not None and (not len(numbers) or (least <= numbers.min() and numbers.max() <= MAX_REAL)):
        return numbers
    return np.array(read_list(value, lambda item: read_real(item, least, MAX_REAL), shortest, longest, accepted))


def _as_array(value: Any) -> NDArray[np.float64] | None:
    if isinstance(value, np.ndarray):
        return value.astype(float) if value.ndim == 1 and value.dtype.kind in "fiu" else None
    try:
        # Several times quicker than NumPy's conversion, and it takes no text.
        numbers = np.frombuffer(struct.Struct(f"{len(value)}d").pack(*value))
    except (struct.error, OverflowError):
        return None
    has_flag = any(isinstance(value[place], bool) for place in np.flatnonzero((numbers == 0) | (numbers == 1)).tolist())
    return None if has_flag else numbers
