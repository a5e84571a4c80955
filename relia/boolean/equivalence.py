"""Whether two formulas are the same function, and a case that tells them apart."""

from relia.boolean import bdd
from relia.boolean.formula import Formula, Gate


def counterexample(left: Formula, right: Formula) -> list[str] | None:
    """The fewest events on whose occurrence alone the formulas differ; None if they never do."""
    return bdd.smallest_solution(Gate("xor", (left, right)))
