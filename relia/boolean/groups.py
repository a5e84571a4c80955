"""A formula of working blocks, written as a block diagram: series(A, parallel(B, C))."""

import re
from collections.abc import Callable

from relia.boolean.formula import Formula, Gate, fold
from relia.boolean.tokens import PLAIN_NAME

GROUP_WORDS = {"and": "series", "or": "parallel", "atleast": "atleast"}


def write_groups(diagram: Formula, word: Callable[[Gate], str] = lambda group: GROUP_WORDS[group.kind]) -> str:
    def write_group(group: Gate, members: list[str]) -> str:
        needed = [str(group.k)] if group.kind == "atleast" else []
        return f"{word(group)}({', '.join(needed + members)})"

    return fold(diagram, lambda name: name if re.fullmatch(PLAIN_NAME, name) else f'"{name}"', write_group)
