"""Names that resemble one another, where no list of events says which are meant."""

from collections.abc import Mapping
from contextlib import suppress

from relia.boolean.formula import Formula, Gate, events, substitute, walk
from relia.errors import InputError
from relia.names import KnownNames

# Larger trees come from programs, which do not mistype.
_MOST_TYPED_NAMES = 100


def look_alikes(gates: Mapping[str, Formula]) -> list[str]:
    """A note for each event that may be a slip: another name in another case or script, or two run together."""
    own = events(*gates.values())
    if len(own) + len(gates) > _MOST_TYPED_NAMES:
        return []
    notes = []
    for name in own:
        with suppress(InputError):
            if parts := KnownNames(other for other in (*own, *gates) if other != name).resolve(name):
                notes.append(f"'{name}' counts as an event of its own, not as {' * '.join(parts)}.")
    return notes


def align(formula: Formula, others: list[str]) -> tuple[Formula, list[str]]:
    """Rewrite names that only this side has, if they are the other side's in another case or script,
    or run together. Each rewriting gets a note."""
    own, known = events(formula), KnownNames(others)
    # Whether ~AB negates A alone is in doubt, so such a name stays whole.
    negated = {node.inputs[0] for node in walk(formula) if isinstance(node, Gate) and node.kind == "not"}
    taken = set(own)
    replacements: dict[str, Formula] = {}
    notes = []
    for name in own:
        parts = known.resolve(name)
        if len(parts) == 1 and parts[0] not in taken:
            taken.add(parts[0])
            replacements[name] = parts[0]
        elif len(parts) > 1 and name not in negated:
            replacements[name] = Gate("and", tuple(parts))
        else:
            continue
        notes.append(f"'{name}' was read as {' * '.join(parts)}.")
    return substitute(formula, replacements), notes
