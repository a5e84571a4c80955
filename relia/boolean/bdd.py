"""Building binary decision diagrams: the one module that knows relibmss.

Its objects must die in the thread that made them, so none leaves this module.
"""

from collections import Counter
from collections.abc import Container, Iterator, Sequence
from typing import Any

import numpy as np
import relibmss

from relia import progress
from relia.boolean.chance import Chance
from relia.boolean.formula import Formula, Gate, walk
from relia.boolean.modules import Module
from relia.boolean.table import Table
from relia.errors import LimitError

# relibmss recurses once per level, and a thread's stack holds about three times this.
MAX_VARIABLES = 10_000


def table(module: Module) -> Table:
    [(_, node)] = _Manager(module.variables).build(module.gates, {module.top})
    return _read_export(node.dot(), module.variables)


def gate_chances(module: Module, chances: dict[Formula, Chance], wanted: Container[Gate]) -> dict[Formula, Chance]:
    """The chances of the `wanted` gates, in floats, without the cost of making tables."""
    # relibmss takes one number and works with 1 minus it too, so it is given the smaller of the two.
    manager = _Manager(module.variables, negated={v for v in module.variables if chances[v].p > chances[v].q})
    smaller = {str(level): float(min(chances[variable])) for level, variable in enumerate(module.variables)}
    found: dict[Formula, Chance] = {}
    for gate, node in manager.build(module.gates, wanted):
        p = node.prob(smaller, [True])
        found[gate] = Chance(p, 1 - p if p < 0.999 else node.prob(smaller, [False]))
    return found


def minimal_sets(module: Module, negated: Container[Formula]) -> Table:
    """A zero-suppressed diagram of the minimal sets of variables that make the module hold.

    A variable in `negated` stands for its own negation, and so does the module.
    """
    manager = _Manager(module.variables, negated)
    [(_, node)] = manager.build(module.gates, {module.top})
    if module.top in negated:
        node = manager.bdd.Not(node)
    family = node.minpath()
    if family is None:
        family = manager.upward_closure(_read_export(node.dot(), module.variables)).minpath()
    return _read_export(family.dot(), module.variables)


def smallest_solution(formula: Formula, variables: Sequence[str]) -> list[str] | None:
    """The fewest events whose occurrence alone makes `formula` hold; None if it never holds."""
    root = Gate("and", (formula,))
    gates = [node for node in walk(root) if isinstance(node, Gate)]
    diagram = table(Module(gates, list(reversed(variables))))
    fewest = np.full(len(diagram.low), np.inf)
    fewest[1] = 0
    for _, nodes in diagram.levels():
        fewest[nodes] = np.minimum(fewest[diagram.low[nodes]], fewest[diagram.high[nodes]] + 1)
    if diagram.root == 0:
        return None
    node, chosen = diagram.root, []
    while node > 1:
        takes_it = fewest[diagram.high[node]] + 1 <= fewest[diagram.low[node]]
        if takes_it:
            chosen.append(str(diagram.variable_at(node)))
        node = (diagram.high if takes_it else diagram.low)[node]
    return chosen


class _Manager:
    """Variables are given from the bottom of the diagram to its top, and labelled by their level."""

    def __init__(self, variables: Sequence[Formula], negated: Container[Formula] = ()) -> None:
        if len(variables) > MAX_VARIABLES:
            raise LimitError(
                f"{len(variables):,} events are tied together by repeated events; the limit is {MAX_VARIABLES:,}."
            )
        self.bdd = relibmss.BDD()
        self.nodes: dict[Formula, Any] = {}
        self.plain = [self.bdd.defvar(str(level)) for level in range(len(variables))]
        for variable, node in zip(variables, self.plain, strict=True):
            self.nodes[variable] = self.bdd.Not(node) if variable in negated else node

    def build(self, gates: Sequence[Gate], wanted: Container[Gate]) -> Iterator[tuple[Gate, Any]]:
        uses_left = Counter[Formula](each for gate in gates for each in gate.inputs if isinstance(each, Gate))
        built = dict(self.nodes)
        for done, gate in enumerate(gates):
            progress.report(done / len(gates))
            built[gate] = self._apply(gate, [built[each] for each in gate.inputs])
            if gate in wanted:
                yield gate, built[gate]
            for each in gate.inputs:
                uses_left[each] -= 1
                if uses_left[each] == 0:
                    del built[each]  # lets the library reclaim its nodes

    def upward_closure(self, diagram: Table) -> Any:
        """The function that holds wherever `diagram` holds for some subset of the true variables."""
        closed = [self.bdd.const(False), self.bdd.const(True)]
        for variable, (_, nodes) in zip(self.plain, diagram.levels(), strict=True):
            for low, high in zip(diagram.low[nodes].tolist(), diagram.high[nodes].tolist(), strict=True):
                closed.append(variable.ifelse(closed[high] | closed[low], closed[low]))
        return closed[diagram.root]

    def _apply(self, gate: Gate, inputs: list[Any]) -> Any:
        if gate.kind == "not":
            return self.bdd.Not(inputs[0])
        # Lowest first: each further input then lands on top, instead of copying all that is built.
        inputs.sort(key=lambda node: node.get_level() or 0)
        if gate.kind == "xor":
            result = self.bdd.const(False)
            for node in inputs:
                result ^= node
            return result
        if gate.kind == "atleast":
            return self._at_least(gate.k, inputs)
        return self.bdd.And(inputs) if gate.kind == "and" else self.bdd.Or(inputs)

    def _at_least(self, k: int, inputs: list[Any]) -> Any:
        reached = [self.bdd.const(True)] + [self.bdd.const(False)] * k
        for seen, node in enumerate(inputs, 1):
            for count in range(min(k, seen), max(0, k - 1 - len(inputs) + seen), -1):
                reached[count] = node.ifelse(reached[count - 1], reached[count])
        return reached[k]


def _read_export(dot: str, variables: Sequence[Formula]) -> Table:
    """Turn the Graphviz text, which is the library's only bulk export, into a table.

    Each line has three numbers once the shapes have codes: (node, shape, level) or (node, child, branch).
    A zero-suppressed diagram leaves out its edges to false.
    """
    text = dot.encode().partition(b"\n")[2].replace(b"->", b"")
    text = text.replace(b"circle", b"-1").replace(b"square", b"-2")
    text = text.translate(None, bytes(set(range(256)) - set(b"0123456789- \n")))
    if not text.strip():
        text = b"0 -2 0"
    ids, target, label = np.fromstring(text, np.int64, sep=" ").reshape(-1, 3).T
    inner = np.flatnonzero(target == -1)
    inner = inner[np.argsort(label[inner], kind="stable")]
    position = np.zeros(ids.max() + 1, np.int32)
    position[ids[inner]] = np.arange(2, len(inner) + 2)
    position[ids[target == -2]] = label[target == -2]
    children = np.zeros((2, len(inner) + 2), np.int32)
    edges = target >= 0
    children[label[edges], position[ids[edges]]] = position[target[edges]]
    starts = 2 + np.searchsorted(label[inner], np.arange(len(variables) + 1))
    return Table(variables, starts, children[0], children[1], int(position[ids[0]]))
