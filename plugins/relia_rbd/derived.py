"""The lifetime law of a whole diagram, so that a system can stand wherever a component can."""

from abc import abstractmethod
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from relia.boolean.chance import Chance
from relia.boolean.structure import Structure
from relia.laws.law import Law, thinned
from relia.quadrature import Floats, quiet


class DerivedLaw(Law):
    """Known by its chance and density. Subclasses get flat arrays of up to `batch_size` times, none negative."""

    @property
    @abstractmethod
    def batch_size(self) -> int: ...

    @abstractmethod
    def _chance(self, times: Floats) -> Chance: ...

    @abstractmethod
    def _density(self, times: Floats) -> Floats: ...

    @quiet
    def chance(self, times: ArrayLike) -> Chance:
        works, failed = self._in_batches(self._chance, times)
        is_before = np.less(times, 0)
        return Chance(np.where(is_before, 1, works), np.where(is_before, 0, failed))

    @quiet
    def density(self, times: ArrayLike) -> Floats:
        return np.where(np.less(times, 0), 0, self._in_batches(lambda some: [self._density(some)], times)[0])

    def _cumulative_hazard(self, times: Floats) -> Floats:
        works, failed = self.chance(times)
        return np.asarray(np.where(failed < 0.5, -np.log1p(-failed), -np.log(works)))

    def _hazard(self, times: Floats) -> Floats:
        works = self.reliability(times)
        return np.where(works > 1e-290, self.density(times) / works, np.nan)

    def _in_batches(self, function: Callable[[Floats], Any], times: ArrayLike) -> Floats:
        distinct, places = np.unique(np.maximum(np.asarray(times, float), 0), return_inverse=True)
        batches = np.array_split(distinct, len(distinct) // self.batch_size + 1)
        rows = np.hstack([np.broadcast_arrays(some, *function(some))[1:] for some in batches])
        return rows[:, places.reshape(np.shape(times))].astype(float)


@dataclass(frozen=True)
class Fixed(DerivedLaw):
    """A block given by a probability: it fails at the start or never."""

    works: Fraction

    @property
    def batch_size(self) -> int:
        return 2**30

    @cached_property
    def landmarks(self) -> Floats:
        return np.zeros(1)

    def _chance(self, times: Floats) -> Chance:
        return Chance.rounded(self.works)

    def _density(self, times: Floats) -> Floats:
        return np.zeros_like(times)


class SystemLaw(DerivedLaw):
    def __init__(self, structure: Structure, laws: Mapping[str, Law]) -> None:
        self.structure, self.laws = structure, laws
        self._distinct = set(laws.values())

    @cached_property
    def batch_size(self) -> int:
        return self.structure.batch_size

    @property
    def corners(self) -> Iterable[float]:
        return thinned([corner for law in self._distinct for corner in law.corners], 100)

    @cached_property
    def landmarks(self) -> Floats:
        return thinned(np.concatenate([law.landmarks for law in self._distinct]), 12)

    def _chance(self, times: Floats) -> Chance:
        return self.structure.chance(self._each(lambda law: law.chance(times)))

    def _density(self, times: Floats) -> Floats:
        chances = self._each(lambda law: law.chance(times))
        return np.asarray(self.structure.with_slope(chances, self._each(lambda law: law.density(times)))[1])

    def _each(self, value: Callable[[Law], Any]) -> dict[str, Any]:
        """Blocks with equal laws are worked out once."""
        values = {law: value(law) for law in self._distinct}
        return {name: values[law] for name, law in self.laws.items()}
