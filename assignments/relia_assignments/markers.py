"""Markers that exercise kinds share: for a number, and for the fault tree of a diagram."""

import json
import re
from fractions import Fraction
from typing import Any

from relia.boolean.equations import write_equation
from relia.boolean.equivalence import counterexample
from relia.boolean.formula import Formula, dual, events, holds, written_size
from relia.errors import InputError, listed, quoted
from relia.names import did_you_mean, natural_order
from relia.numbers import DECIMAL_MARKS, read_number, show
from relia_assignments.contract import Verdict
from relia_fta.model import Model
from relia_fta.notation import read_tree

MAX_ANSWER_LENGTH = 5000
# A label, then any number of steps in figures alone, so that "R2 = 0.1; R34 = 0.42" is not read as 0.42.
_BEFORE_THE_RESULT = re.compile(r"\s*(?:[^\W\d][\w(){} ]*[=≈≅:])?(?:[-+−–*·×/:%()\d.,… ]*[=≈≅])*\s*~?")


def read_answer_number(answer: Any, locale: str) -> Fraction:
    """A number as it stands on paper: in "R2 = 4/29 ≈ 0,138." the result is the last one."""
    _check_length(answer)
    if isinstance(answer, str):
        answer = _BEFORE_THE_RESULT.sub("", answer, count=1).strip().rstrip(".,;…") or answer
    return read_number(answer, DECIMAL_MARKS[locale])


def mark_probability(answer: Any, key: Fraction, tolerance: Fraction, locale: str) -> Verdict:
    value = read_answer_number(answer, locale)
    details = {"read_as": show(value, 15)}
    if abs(value - key) <= tolerance:
        return Verdict("correct", f"{show(value)} is within the tolerance.", details)
    if not 0 <= value <= 1:
        return Verdict("wrong", f"{show(value)} is not between 0 and 1. A percentage needs its % sign.", details)
    return Verdict("wrong", f"{show(value)} is not within {show(tolerance)} of the right value.", details)


def mark_fault_tree(answer: Any, diagram: Formula) -> Verdict:
    """Right in any shape that is logically the diagram's dual. An event is the failure of the block so named."""
    _check_length(answer)
    blocks = events(diagram)
    tree = Model(read_tree(answer, blocks)).formula
    for name in events(tree):
        if name not in blocks:
            raise InputError(
                f"The diagram has no block {quoted(name)}.{did_you_mean(name, blocks)}",
                accepted=f"events named after the blocks {listed(blocks, 30)}, and gates that have an equation.",
            )
    is_short = written_size(tree) <= MAX_ANSWER_LENGTH
    details: dict[str, Any] = {"read_as": write_equation(tree)} if is_short else {}
    key = dual(diagram)
    failed = counterexample(key, tree)
    if failed is None:
        return Verdict("correct", "The tree fails exactly when the system does.", details)
    system_fails = holds(key, failed)
    details["counterexample"] = {name: name in failed for name in blocks}
    truth, claim = ("fails", "works") if system_fails else ("works", "fails")
    return Verdict(
        "wrong", f"If {_failing(failed, blocks)}, the system {truth}, but your tree says it {claim}.", details
    )


def _failing(failed: list[str], blocks: list[str]) -> str:
    if not failed:
        return "nothing fails"
    *others, last = sorted(failed, key=natural_order)
    only = "only " if len(failed) < len(blocks) else ""
    return f"{only}{', '.join(others)} and {last} fail" if others else f"{only}{last} fails"


def _check_length(answer: Any) -> None:
    written = answer if isinstance(answer, str) else json.dumps(answer, ensure_ascii=False, default=str)
    if len(written) > MAX_ANSWER_LENGTH:
        raise InputError("The answer is too long.", accepted=f"up to {MAX_ANSWER_LENGTH:,} characters.")
