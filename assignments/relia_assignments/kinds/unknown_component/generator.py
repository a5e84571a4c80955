"""Random series-parallel problems, of which only the fair ones are kept."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import count, pairwise
from typing import Any

from relia import schema
from relia.boolean.formula import Formula, Gate, events
from relia.errors import InputError
from relia.numbers import show
from relia_assignments.draw import Draw
from relia_assignments.kinds.unknown_component.fairness import Candidate
from relia_assignments.kinds.unknown_component.problem import (
    DEFAULT_TOLERANCE,
    HAND_DECIMALS,
    MAX_BLOCKS,
    Problem,
)

MAX_DEPTH = 6
# A shape gets several sets of numbers before it is dropped, or the easy shapes would crowd out the rest.
_NUMBERS_PER_SHAPE = 12
_SHAPES = 400
_SCALE: int = 10**HAND_DECIMALS


@dataclass(frozen=True)
class Options:
    min_blocks: int = 4
    max_blocks: int = 7
    min_depth: int = 2
    max_depth: int = 4
    min_reliability: Fraction = Fraction("0.55")
    max_reliability: Fraction = Fraction("0.98")
    tolerance: Fraction = DEFAULT_TOLERANCE

    @property
    def hundredths(self) -> tuple[int, int]:
        """The range of the known blocks, which are shown with two decimals."""
        return max(1, math.ceil(self.min_reliability * 100)), min(99, math.floor(self.max_reliability * 100))


class OptionsSchema(schema.Checked):
    min_blocks = schema.whole_number("the fewest blocks (4).", 2, MAX_BLOCKS)
    max_blocks = schema.whole_number("the most blocks (7).", 2, MAX_BLOCKS)
    min_depth = schema.whole_number("the fewest levels of groups within groups (2).", 1, MAX_DEPTH)
    max_depth = schema.whole_number("the most levels of groups within groups (4).", 1, MAX_DEPTH)
    min_reliability = schema.probability("the lowest reliability of any block (0.55).")
    max_reliability = schema.probability("the highest reliability of any block (0.98).")
    tolerance = schema.probability("how far an answer may be from the key (0.002).")

    def build(self, given: dict[str, Any]) -> Options:
        # A default gives way to what the instructor did say.
        if given.get("max_blocks") == 2:
            given.setdefault("min_depth", 1)
        for quantity in ("blocks", "depth", "reliability"):
            low, high = f"min_{quantity}", f"max_{quantity}"
            if quantity != "reliability":
                given.setdefault(low, min(getattr(Options, low), given.get(high, MAX_BLOCKS)))
                given.setdefault(high, max(getattr(Options, high), given[low]))
            least, most = (given.get(name, getattr(Options, name)) for name in (low, high))
            if least > most:
                raise InputError(
                    f"{show(least)} is above {high}, which is {show(most)}.",
                    field=low,
                    accepted=f"up to {high}.",
                )
        options = Options(**given)
        if options.min_depth >= options.max_blocks:
            raise InputError(
                f"{options.min_depth} levels take at least {options.min_depth + 1} blocks.",
                field="min_depth",
                accepted="less than max_blocks.",
            )
        if options.hundredths[0] > options.hundredths[1]:
            raise InputError(
                "No reliability with two decimals lies in this range.",
                field="min_reliability",
                accepted="a range that holds one of 0.01, 0.02, ..., 0.99.",
            )
        return options


def generate(draw: Draw, options: Options) -> Problem:
    for _ in range(_SHAPES):
        blocks = draw.integer(max(options.min_blocks, options.min_depth + 1), options.max_blocks)
        depth = draw.integer(options.min_depth, min(options.max_depth, blocks - 1))
        diagram = _group(draw, blocks, depth, draw.choice((True, False)), (f"R{n}" for n in count(1)))
        candidate = Candidate(diagram, draw.choice(events(diagram)))
        for _ in range(_NUMBERS_PER_SHAPE):
            if problem := _try_numbers(draw, candidate, options):
                return problem
    raise InputError(
        "No fair problem turned up with these options: rounding by hand would miss the tolerance, "
        "or a guess would meet it.",
        field="options",
        accepted="a wider or lower range of reliabilities, fewer blocks, or a tolerance nearer 0.002.",
    )


def _group(draw: Draw, blocks: int, depth: int, is_series: bool, names: Iterator[str]) -> Gate:
    """A group of exactly this many blocks and levels. Series and parallel alternate from level to level."""
    if depth == 1:
        return Gate("and" if is_series else "or", tuple(next(names) for _ in range(blocks)))
    deepest = draw.integer(depth, blocks - 1)
    rest = blocks - deepest
    cuts = sorted(draw.shuffled(range(1, rest))[: draw.integer(0, min(2, rest - 1))])
    sizes = [end - start for start, end in pairwise([0, *cuts, rest])]
    plans = [
        (deepest, depth - 1),
        *((size, draw.integer(1, min(depth, size) - 1) if size > 1 else 0) for size in sizes),
    ]
    members: list[Formula] = [
        _group(draw, size, levels, not is_series, names) if levels else next(names)
        for size, levels in draw.shuffled(plans)
    ]
    return Gate("and" if is_series else "or", tuple(members))


def _try_numbers(draw: Draw, candidate: Candidate, options: Options) -> Problem | None:
    least, most = options.hundredths
    lowest, highest = max(0.01, float(options.min_reliability)), min(0.999, float(options.max_reliability))
    hundredths = {name: draw.integer(least, most) for name in candidate.known_blocks}
    known = {name: value / 100 for name, value in hundredths.items()}
    # The hidden value has more decimals than those shown, so that it cannot be guessed as a round number.
    hidden = draw.integer(round(lowest * _SCALE), round(highest * _SCALE)) / _SCALE
    system = round(candidate.reliabilities({**known, candidate.unknown: hidden})[candidate.diagram] * _SCALE)
    key = candidate.answer(known, system / _SCALE)
    if not lowest < key < highest or not candidate.is_fair(known, system / _SCALE, key, float(options.tolerance)):
        return None
    components = {name: Fraction(value, 100) for name, value in hundredths.items()}
    return Problem(candidate.diagram, components, Fraction(system, _SCALE), candidate.unknown, options.tolerance)
