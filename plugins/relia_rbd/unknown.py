"""The one block whose reliability is not given, found from the system's."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from relia.boolean.chance import CERTAIN, IMPOSSIBLE, Chance
from relia.boolean.equivalence import counterexample
from relia.boolean.formula import Formula, events, restrict
from relia.boolean.structure import Structure
from relia.errors import InputError, listed, quoted
from relia.names import did_you_mean
from relia.numbers import show


@dataclass(frozen=True)
class Solved:
    reliability: Fraction
    # The system's reliability if the unknown block is sure to fail, and if it is sure to work.
    lowest: Fraction
    highest: Fraction


def find_unknown(diagram: Formula, components: Mapping[str, Any], named: str | None) -> str:
    blocks = events(diagram)
    missing = [name for name in blocks if name not in components]
    if named is not None and named not in missing:
        cause = "has a value in components" if named in blocks else "is not in the diagram"
        raise InputError(
            f"{quoted(named)} {cause}.{did_you_mean(named, missing)}",
            field="unknown",
            accepted="the one block of the diagram that components leaves out.",
        )
    if len(missing) != 1:
        spare = sorted(components.keys() - set(blocks))
        raise InputError(
            f"{listed(missing)} have no value." + (f" The diagram has no {listed(spare)}." if spare else "")
            if missing
            else "Every block has a value, so nothing is unknown.",
            field="components",
            accepted="a reliability for every block but one.",
        )
    return missing[0]


def solve(diagram: Formula, components: Mapping[str, Fraction], unknown: str, target: Fraction) -> Solved:
    """The system's reliability is linear in any one block's, so its two ends settle the unknown exactly."""
    structure = Structure(diagram)
    known = {name: Chance.exactly(value) for name, value in components.items()}
    lowest, highest = (Fraction(structure.chance(known | {unknown: end}).p) for end in (IMPOSSIBLE, CERTAIN))
    reach = {"reachable": {"min": float(lowest), "max": float(highest)}}
    if lowest == highest:
        ends = (restrict(diagram, {unknown: works}) for works in (False, True))
        why = "in this diagram" if counterexample(*ends) is None else "with these values of the other blocks"
        raise InputError(
            f"{quoted(unknown)} has no effect {why}: the system's reliability is {show(lowest)} whatever it is.",
            field="diagram",
            accepted="an unknown block on which the system depends.",
            **reach,
        )
    if not lowest <= target <= highest:
        digits = 17 if show(target) in (show(lowest), show(highest)) else 10
        raise InputError(
            f"No reliability of {quoted(unknown)} gives the system {show(target, digits)}.",
            field="system_reliability",
            accepted=f"from {show(lowest, digits)} (it always fails) to {show(highest, digits)} (it never does).",
            **reach,
        )
    return Solved((target - lowest) / (highest - lowest), lowest, highest)
