"""Fault trees as JSON (top, gates, events) and as text (one equation, or one per line)."""

import re
from collections.abc import Collection, Mapping
from typing import Any

from marshmallow import Schema

from relia import schema
from relia.boolean import tokens
from relia.boolean.equations import GATE_WORDS, MAX_LENGTH, parse_equation
from relia.boolean.formula import Formula, events
from relia.boolean.nested import read_nested
from relia.errors import InputError, in_field, listed, quoted
from relia.names import KnownNames, read_name
from relia.schema import about
from relia_fta.alignment import look_alikes
from relia_fta.tree import Tree, find_top, link

MAX_GATES = 50_000
MAX_EVENTS = 50_000
ACCEPTED = 'a fault tree: {"top": "T", "gates": {"T": "A + G1", "G1": "B * C"}, "events": {"A": 0.1, ...}}.'

_GATE_WORDS = {word: word for word in GATE_WORDS}
_DEFINITION = re.compile(rf'(?:^|[;,\n])[^\S\n]*({tokens.PLAIN_NAME}|"[^"\n]*")[^\S\n]*=')


class TreeSchema(Schema):
    top = schema.Read(read_name, metadata=about("the name of the top gate.", type="string"))
    gates = schema.Read(
        lambda value: schema.read_named(value, lambda definition: definition, MAX_GATES),
        required=True,
        metadata=about("each gate's equation or nested JSON, by name.", type="object"),
    )
    events = schema.named_probabilities("each event's probability, by name.", MAX_EVENTS, load_default=dict)


_TREE = TreeSchema()


def read_tree(value: Any, known_events: Collection[str] = ()) -> Tree:
    """A tree in any of its forms. Names are matched to its own events and gates, and to `known_events`."""
    if isinstance(value, str):
        value = _split_equations(value) or value
    if isinstance(value, str) or (isinstance(value, Mapping) and _is_one_gate(value)):
        formula = _read_gate(value, KnownNames(known_events))
        top = next(name for length in range(MAX_EVENTS) if (name := "T" + "'" * length) not in events(formula))
        return Tree(top, {top: formula})
    if not isinstance(value, Mapping):
        raise InputError(f"{quoted(value)} is not a fault tree.", accepted=ACCEPTED)
    return _read_gates(known_events, **schema.load(_TREE, value))


def _read_gates(
    known_events: Collection[str], gates: dict[str, Any], events: dict[str, Any], top: str | None = None
) -> Tree:
    if not gates:
        raise InputError("There is no gate.", field="gates", accepted=ACCEPTED)
    if both := [name for name in gates if name in events]:
        raise InputError(f"{listed(both)}: a name cannot be both a gate and an event.", field="gates")
    known = KnownNames([*gates, *events, *known_events], exact=not (events or known_events))
    definitions = {}
    for name, definition in gates.items():
        with in_field(f"gates.{name}"):
            definitions[name] = _read_gate(definition, known)
    if top is None:
        top = find_top(definitions)
    linked = link(top, definitions)
    idle = [name for name in gates if name not in linked]
    notes = [f"Not under the top event, and left out: {listed(idle)}."] if idle else []
    notes += look_alikes(linked) if known.exact else known.notes()
    return Tree(top, linked, events, notes)


def _read_gate(definition: Any, known: KnownNames) -> Formula:
    def read_text(text: str) -> Formula:
        if not text.strip():
            raise InputError("The equation is empty.", accepted=tokens.ACCEPTED)
        return text if text in known else parse_equation(text, known)

    def read_member(text: str) -> Formula:
        # In nested JSON, "pump 1" is one name rather than a product, unless its words are known.
        words = text.split()
        is_phrase = len(words) > 1 and re.fullmatch(r"[\w\s-]+", text) and not any(map(tokens.is_operator, words))
        return read_name(text) if is_phrase and not all(word in known for word in words) else read_text(text)

    if isinstance(definition, str):
        return read_text(definition)
    return read_nested(definition, _GATE_WORDS, read_member, tokens.ACCEPTED)


def _is_one_gate(value: Mapping[str, Any]) -> bool:
    return len(value) == 1 and str(next(iter(value))).lower() in _GATE_WORDS


def _split_equations(text: str) -> dict[str, Any] | None:
    """`T = A + G1; G1 = B * C` as gates, or None if the text does not begin by naming a gate."""
    if len(text) > MAX_LENGTH:
        raise InputError("The text is too long.", accepted=f"up to {MAX_LENGTH:,} characters.")
    before, *pieces = _DEFINITION.split(text.strip())
    if before or not pieces:
        return None
    gates: dict[str, str] = {}
    for name, equation in zip(pieces[::2], pieces[1::2], strict=True):
        if (name := name.strip('"')) in gates:
            raise InputError(f"{quoted(name)} has two equations.", accepted="one equation for each gate.")
        gates[name] = equation.strip(" \t\r\n;,.")
    return {"gates": gates}
