"""A network's decision diagram, by the frontier method.

Links are decided one at a time. All that the rest needs to know is how the junctions on the frontier, those with
links on both sides, reach one another. Equal states merge, so the work grows with the network's width and not
with its number of paths. A state is a column with one row for each slot of the frontier: REACHED from the source,
leading TO_SINK, 0 for a failed junction, or else the bits of the slots that this one reaches.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from relia import progress
from relia.boolean.table import Table
from relia.errors import LimitError

MAX_WIDTH = 62
MAX_STATES = 3_000_000
MAX_NODES = 60_000_000
# What stands for the two ends among the numbers of states.
_WORKS, _FAILS = -1, -2
_HASH = np.random.default_rng(0).integers(2**62, size=MAX_WIDTH, dtype=np.uint64)


@dataclass(frozen=True)
class Element:
    """A link, or with one end alone a junction that can fail."""

    ends: tuple[str, ...]
    is_one_way: bool = False
    is_sure: bool = False


def in_order(elements: Sequence[Element], source: str, sink: str) -> list[int]:
    """The positions of a connected network's elements, in the narrowest of several orders."""
    neighbours: dict[str, dict[str, None]] = defaultdict(dict)
    for element in elements:
        start, end = element.ends[0], element.ends[-1]
        if start != end:
            neighbours[start][end] = neighbours[end][start] = None
    orders = []
    for start in dict.fromkeys((source, sink, breadth_first(neighbours, source)[-1])):
        spreading = breadth_first(neighbours, start)
        for junctions in (spreading, _greedy(neighbours, spreading)):
            rank = {junction: place for place, junction in enumerate(junctions)}
            # A junction is decided before its links.
            keys = [(max(ranks := [rank[end] for end in each.ends]), len(ranks), min(ranks)) for each in elements]
            orders.append(sorted(range(len(elements)), key=keys.__getitem__))
    return min(orders, key=lambda order: sum(3 ** min(width, 99) for width in _widths([elements[i] for i in order])))


def breadth_first(neighbours: Mapping[str, Any], start: str) -> list[str]:
    found, seen = [start], {start}
    for junction in found:
        new = [other for other in neighbours.get(junction, ()) if other not in seen]
        seen.update(new)
        found += new
    return found


def _greedy(neighbours: Mapping[str, dict[str, None]], spreading: list[str]) -> list[str]:
    """Always the junction that widens the frontier least."""
    rank = {junction: place for place, junction in enumerate(spreading)}
    waiting = {junction: len(others) for junction, others in neighbours.items()}
    placed: dict[str, None] = {}
    candidates = {spreading[0]}

    def widening(junction: str) -> tuple[int, int]:
        closed = sum(other in placed and waiting[other] == 1 for other in neighbours[junction])
        return (waiting[junction] > 0) - closed, rank[junction]

    while candidates:
        if len(candidates) > 10 * MAX_WIDTH:
            return spreading
        chosen = min(candidates, key=widening)
        placed[chosen] = None
        candidates.remove(chosen)
        for other in neighbours[chosen]:
            waiting[other] -= 1
            if other not in placed:
                candidates.add(other)
    return list(placed)


def _widths(elements: Sequence[Element]) -> Iterator[int]:
    last = {end: step for step, element in enumerate(elements) for end in element.ends}
    frontier: set[str] = set()
    for step, element in enumerate(elements):
        frontier.update(element.ends)
        yield len(frontier)
        frontier.difference_update(end for end in element.ends if last[end] == step)


def table(elements: Sequence[Element], source: str, sink: str) -> Table:
    """The first element is at the top. Those that are sure get no level."""
    frontier = _Frontier(elements, source, sink)
    # The root, then each level's low and high children, as numbers of the states that follow.
    children = [np.zeros(1, np.int32)]
    nodes = 0
    for step, element in enumerate(progress.through(elements)):
        following = frontier.decide(step, element)
        if element.is_sure:
            children[-1] = np.append(following, np.array([_FAILS, _WORKS], np.int32))[children[-1]]
        else:
            children.append(following)
        nodes += len(following) // 2
        if nodes > MAX_NODES or len(following) > 2 * MAX_STATES:
            raise _too_wide()
    children.reverse()
    starts = list(accumulate((len(each) // 2 for each in children[:-1]), initial=2))
    *levels, root = (
        np.where(each < 0, each + 2, each + below).reshape(2 if each is not children[-1] else 1, -1)
        for each, below in zip(children, [0, *starts], strict=False)
    )
    low, high = np.hstack([np.zeros((2, 2), np.int32), *levels])
    return Table([str(level) for level in range(len(levels))], np.array(starts), low, high, int(root[0, 0]))


class _Frontier:
    def __init__(self, elements: Sequence[Element], source: str, sink: str) -> None:
        width = max(_widths(elements))
        if width > MAX_WIDTH:
            raise _too_wide()
        kind: Any = np.uint16 if width <= 14 else np.uint32 if width <= 30 else np.uint64
        bits = kind(1) << np.arange(width + 2, dtype=kind)
        self.bits, self.reached, self.to_sink = bits[:width], bits[width], bits[width + 1]
        self.terminals = {source: self.reached, sink: self.to_sink}
        self.last = {end: step for step, element in enumerate(elements) for end in element.ends}
        self.slots: dict[str, int] = {}
        self.free = list(range(width))
        self.needed = kind(0)
        self.states: NDArray[Any] = np.zeros((width, 1), kind)

    def decide(self, step: int, element: Element) -> NDArray[np.int32]:
        """The number of the state that each one becomes if the element fails, then if it works."""
        slots = [self._slot(end) for end in element.ends]
        count = self.states.shape[1]
        states = self.states if element.is_sure else np.hstack([self.states, self.states])
        is_through = np.zeros(states.shape[1], bool)
        working = slice(0 if element.is_sure else count, None)
        if len(slots) == 1:
            states[slots[0], :count] = 0
        else:
            for start, end in [slots] if element.is_one_way else [slots, slots[::-1]]:
                is_through[working] |= self._connect(states[:, working], start, end)
        for junction, slot in zip(element.ends, slots, strict=True):
            if self.last[junction] == step:
                states[slot] = 0
                states &= ~self.bits[slot]
                self.free.append(slot)
        is_open = (np.bitwise_or.reduce(states) & self.needed == self.needed) & ~is_through
        following = np.where(is_through, np.int32(_WORKS), np.int32(_FAILS))
        self.states, following[is_open] = _distinct(states.compress(is_open, axis=1))
        return following

    def _slot(self, junction: str) -> int:
        if junction not in self.slots:
            slot = self.slots[junction] = self.free.pop()
            self.states[slot] = self.terminals.get(junction, self.bits[slot])
            self.needed |= self.terminals.get(junction, 0)
        return self.slots[junction]

    def _connect(self, states: NDArray[Any], start: int, end: int) -> NDArray[np.bool_]:
        """Add the way from one slot to another. Returns where that joins the source to the sink."""
        from_source, into_sink = states[start] == self.reached, states[end] == self.to_sink
        onward = states[end] & ~self.reached
        newly_reached = onward * (from_source & ~into_sink)
        for row, bit in zip(states, self.bits, strict=True):
            leads_here = row & self.bits[start] != 0
            row *= ~(leads_here & into_sink)
            row |= onward * leads_here
            is_reached = newly_reached & bit != 0
            row &= ~newly_reached
            row |= is_reached * self.reached
        return np.asarray(from_source & into_sink)


def _distinct(states: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.int32]]:
    """The different states, and the number of each given one. A clash of hashes costs only a missed merge."""
    hashes = np.zeros(states.shape[1], np.uint64)
    for row, factor in zip(states, _HASH, strict=False):
        hashes += row * factor
    order = hashes.argsort()
    states = states.take(order, axis=1)
    is_new = np.ones(len(order), bool)
    is_new[1:] = (states[:, 1:] != states[:, :-1]).any(axis=0)
    numbers = np.empty(len(order), np.int32)
    numbers[order] = is_new.cumsum() - 1
    return states.compress(is_new, axis=1), numbers


def _too_wide() -> LimitError:
    return LimitError(
        f"The network is too wide to solve exactly. The limits are {MAX_WIDTH} junctions across, "
        f"{MAX_STATES:,} states at one link and {MAX_NODES:,} in all, which a 12 × 12 grid stays within."
    )
