"""Random choices that come out the same on every machine and in every Python version."""

import math
import random
from collections.abc import Sequence
from fractions import Fraction
from typing import TypeVar

T = TypeVar("T")


class Draw:
    """Python promises to keep only `Random.random()` and its seeding stable, so all else is built on that."""

    def __init__(self, seed: str) -> None:
        self._random = random.Random(seed).random

    def integer(self, least: int, most: int) -> int:
        return least + int(self._random() * (most - least + 1))

    def choice(self, items: Sequence[T]) -> T:
        return items[self.integer(0, len(items) - 1)]

    def shuffled(self, items: Sequence[T]) -> list[T]:
        return sorted(items, key=lambda _: self._random())

    def share(self) -> float:
        """From 0 to below 1."""
        return self._random()

    def round_number(self, low: float, high: float, is_whole: bool = False) -> float:
        """A number in the range, with just enough digits to leave twenty or more to choose from."""
        if low >= high:
            return round(low) if is_whole else low
        exponent = int(f"{(high - low) / 20:e}".partition("e")[2])
        step = Fraction(10) ** (max(exponent, 0) if is_whole else exponent)
        least, most = math.ceil(Fraction(repr(low)) / step), math.floor(Fraction(repr(high)) / step)
        number = self.integer(least, max(least, most)) * step
        return int(number) if number.denominator == 1 else float(number)
