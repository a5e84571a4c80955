"""A fault tree: named gates over events."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

from relia.boolean.formula import Formula, Gate, events, fold, walk
from relia.errors import InputError, listed, quoted
from relia.names import did_you_mean


@dataclass(frozen=True)
class Tree:
    top: str
    # The gates under the top, and the top itself, inputs first. A gate's formula holds those below it.
    gates: Mapping[str, Formula]
    probabilities: Mapping[str, Fraction] = field(default_factory=dict)
    # What the reader took for granted or left aside, for the response to pass on.
    notes: list[str] = field(default_factory=list)

    @property
    def formula(self) -> Formula:
        return self.gates.get(self.top, self.top)


def find_top(definitions: Mapping[str, Formula]) -> str:
    """The one gate that feeds no other."""
    used = set(events(*definitions.values()))
    tops = [name for name in definitions if name not in used]
    if not tops:
        link(next(iter(definitions)), definitions)  # raises, naming a cycle, if the first gate leads to one
    if len(tops) != 1:
        cause = f"{listed(tops)} each feed no other gate" if tops else "Every gate feeds another"
        raise InputError(f"{cause}, so the top event is in doubt.", field="top", accepted="the top gate's name.")
    return tops[0]


def link(top: str, definitions: Mapping[str, Formula]) -> dict[str, Formula]:
    """Replace each gate's name by the gate, in every definition that `top` depends on."""
    if top not in definitions:
        raise InputError(
            f"There is no gate {quoted(top)}.{did_you_mean(top, definitions)}",
            field="top",
            accepted="the name of a gate.",
        )
    linked: dict[str, Formula] = {}
    path = {top: walk(definitions[top])}
    while path:
        name = next(reversed(path))
        below = next((n for n in path[name] if isinstance(n, str) and n in definitions and n not in linked), None)
        if below is None:
            linked[name] = fold(definitions[name], lambda each: linked.get(each, each), Gate.with_inputs)
            del path[name]
        elif below in path:
            cycle = [*list(path)[list(path).index(below) :], below]
            shown = cycle if len(cycle) <= 30 else [*cycle[:15], "…", *cycle[-15:]]
            raise InputError(
                f"The gates form a cycle: {' → '.join(shown)}.",
                field="gates",
                accepted="gates that do not depend on themselves.",
            )
        else:
            path[below] = walk(definitions[below])
    return linked
