"""Exact probabilities of a formula over independent events."""

from collections.abc import Collection, Mapping

from relia import progress
from relia.boolean import bdd
from relia.boolean.chance import Chance, of_independent
from relia.boolean.formula import Formula, Gate
from relia.boolean.modules import split


class Structure:
    """A formula compiled once, to be evaluated many times and in any kind of number."""

    def __init__(self, root: Formula) -> None:
        self.root = root
        self.modules = split(root)
        self.tables = {module.top: bdd.table(module) for module in self.modules if not module.is_one_gate}

    def chance(self, events: Mapping[str, Chance]) -> Chance:
        chances: dict[Formula, Chance] = dict(events.items())
        for module in self.modules:
            top = module.top
            if module.is_one_gate:
                chances[top] = of_independent(top, [chances[each] for each in top.inputs])
            else:
                chances[top] = self.tables[top].chance(chances)
        return chances[self.root]


def chances_of(root: Formula, events: Mapping[str, Chance], gates: Collection[Formula] = ()) -> dict[Formula, Chance]:
    """The chances of `root` and of `gates` below it, in floats. For one evaluation this beats a Structure."""
    chances: dict[Formula, Chance] = dict(events.items())
    modules = split(root)
    wanted: set[Gate] = {module.top for module in modules} | {each for each in gates if isinstance(each, Gate)}
    for module in progress.through(modules, lambda module: len(module.gates)):
        if module.is_one_gate:
            chances[module.top] = of_independent(module.top, [chances[each] for each in module.top.inputs])
        else:
            chances |= bdd.gate_chances(module, chances, wanted)
    return chances
