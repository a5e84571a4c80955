"""Cutting a formula into modules: gates that share nothing below them with the rest of the formula."""

from dataclasses import dataclass

from relia.boolean.formula import Formula, Gate, walk


@dataclass(frozen=True)
class Module:
    """A module's own gates, inputs first, over variables: events and smaller modules, all independent.

    The variables are in the order of a decision diagram's levels, from the bottom up.
    """

    gates: list[Gate]
    variables: list[Formula]

    @property
    def top(self) -> Gate:
        return self.gates[-1]

    @property
    def is_one_gate(self) -> bool:
        """Whether the inputs of the top gate are independent, being the variables themselves."""
        return len(self.gates) == 1 and len(self.variables) == len(self.top.inputs)

    @property
    def is_plain(self) -> bool:
        """Whether no decision diagram is needed."""
        return self.is_one_gate and not self.top.logic


def split(root: Formula) -> list[Module]:
    """The modules of a formula, each after those that it uses."""
    tops = independent_gates(root)
    modules = []
    for top in tops:
        module = Module([], [])
        for node in walk(top, stop_at=tops):
            if isinstance(node, Gate) and (node is top or node not in tops):
                module.gates.append(node)
            else:
                module.variables.append(node)
        module.variables.reverse()
        modules.append(module)
    return modules


def independent_gates(root: Formula) -> dict[Gate, None]:
    """Dutuit and Rauzy's test: all visits to what lies below a module fall within the first visit to it."""
    first: dict[Formula, int] = {}
    last: dict[Formula, int] = {}
    left: dict[Gate, int] = {}
    pending: list[tuple[Formula, bool]] = [(root, False)]
    clock = 0
    while pending:
        node, is_leaving = pending.pop()
        last[node] = clock = clock + 1
        if isinstance(node, str):
            first.setdefault(node, clock)
        elif is_leaving:
            left[node] = clock
        elif node not in first:
            first[node] = clock
            pending.append((node, True))
            pending += [(each, False) for each in node.inputs]

    independent: dict[Gate, None] = {}
    for gate, leaving in left.items():
        earliest = min((first[each] for each in gate.inputs), default=leaving)
        latest = max((last[each] for each in gate.inputs), default=0)
        if first[gate] < earliest and latest < leaving:
            independent[gate] = None
        # From here on, a gate's dates span everything below it.
        first[gate], last[gate] = min(first[gate], earliest), max(last[gate], latest)
    return independent
