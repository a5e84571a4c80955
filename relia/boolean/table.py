"""Decision diagrams as NumPy arrays, evaluated one level at a time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relia.boolean.chance import Chance
from relia.boolean.formula import Formula


@dataclass(frozen=True)
class Table:
    """Node 0 is false and node 1 is true. The rest follow level by level from the bottom.

    The nodes from starts[i] up to starts[i + 1] test variables[i], and lead to `high` if it holds.
    """

    variables: Sequence[Formula]
    starts: NDArray[np.intp]
    low: NDArray[np.int32]
    high: NDArray[np.int32]
    root: int

    def levels(self) -> Iterator[tuple[Formula, slice]]:
        starts = self.starts.tolist()
        return zip(self.variables, map(slice, starts, starts[1:]), strict=True)

    def variable_at(self, node: int) -> Formula:
        return self.variables[int(self.starts.searchsorted(node, "right")) - 1]

    def chance(self, chances: dict[Formula, Chance]) -> Chance:
        return Chance(*(self.node_values(chances, outcome)[self.root] for outcome in (True, False)))

    def node_values(self, chances: dict[Formula, Chance], outcome: bool) -> NDArray[Any]:
        """The probability of ending in `outcome` from each node."""
        given = [chances[variable].p for variable in self.variables]
        is_float = any(isinstance(p, float | np.ndarray) for p in given)
        shape = np.broadcast_shapes(*{getattr(p, "shape", ()) for p in given})
        values = np.empty((len(self.low), *shape), float if is_float else object)
        values[0], values[1] = int(not outcome), int(outcome)
        for variable, nodes in self.levels():
            p, q = chances[variable]
            values[nodes] = values[self.high[nodes]] * p + values[self.low[nodes]] * q
        return values
