"""The fault tree of a diagram: its top event is the system's failure, its events the blocks' failures."""

from collections import deque
from itertools import count

from relia.boolean.equations import write_equation
from relia.boolean.formula import Formula, Gate, events


def gate_equations(tree: Formula) -> dict[str, str]:
    """One equation per gate, from the top T down through G1, G2, ..., skipping names that blocks have."""
    blocks = set(events(tree))
    free_names = (name for number in count(1) if (name := f"G{number}") not in blocks)
    names = {tree: "T" if "T" not in blocks else next(free_names)}
    pending = deque([tree])
    while pending:
        node = pending.popleft()
        for below in node.inputs if isinstance(node, Gate) else ():
            if isinstance(below, Gate) and below not in names:
                names[below] = next(free_names)
                pending.append(below)
    return {name: write_equation(node, names) for node, name in names.items()}
