"""Block diagrams as text and as nested JSON.

A diagram is held as the formula of the system's working: series is AND, parallel is OR.
"""

import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken, v_args

from relia.boolean.equations import MAX_LENGTH, make_gate
from relia.boolean.formula import Formula, Gate, fold
from relia.boolean.nested import read_nested
from relia.boolean.tokens import PLAIN_NAME, syntax_error, unexpected
from relia.errors import InputError, quoted
from relia.names import did_you_mean, read_name

ACCEPTED = "a diagram such as series(A, parallel(B, C)) or atleast(2, A, B, C), as text or as nested JSON."
GROUP_WORDS = {"and": "series", "or": "parallel", "atleast": "atleast"}
_GATE_WORDS = {word: kind for kind, word in GROUP_WORDS.items()}

_GRAMMAR = rf"""
    ?start: member
    member: NAME -> block | QUOTED -> block | NAME "(" member (("," | ";") member)* ")" -> group
    NAME: /{PLAIN_NAME}/
    QUOTED: /"[^"]*"/
    %ignore /[\s\u200b\ufeff]+/
"""


def read_diagram(value: Any) -> Formula:
    if isinstance(value, Mapping):
        return read_nested(value, _GATE_WORDS, _read_member, ACCEPTED)
    if not isinstance(value, str):
        raise InputError(f"{quoted(value)} is not a diagram.", accepted=ACCEPTED)
    if len(value) > MAX_LENGTH:
        raise InputError("The diagram is too long.", accepted=f"up to {MAX_LENGTH:,} characters.")
    try:
        diagram: Formula = _parser().parse(value)  # type: ignore[assignment]
    except UnexpectedToken as error:
        raise syntax_error(value, error.token, ACCEPTED) from None
    except UnexpectedCharacters as error:
        raise unexpected(value, error.pos_in_stream or 0, error.char, ACCEPTED) from None
    return diagram


def write_diagram(diagram: Formula) -> str:
    def write_group(group: Gate, members: list[str]) -> str:
        needed = [str(group.k)] if group.kind == "atleast" else []
        return f"{GROUP_WORDS[group.kind]}({', '.join(needed + members)})"

    return fold(diagram, lambda name: name if re.fullmatch(PLAIN_NAME, name) else f'"{name}"', write_group)


def _read_member(text: str) -> Formula:
    """Inside JSON, a text is a block's name, spaces and all, unless it opens like a group."""
    is_group = re.match(rf"\s*({'|'.join(_GATE_WORDS)})\s*\(", text, re.IGNORECASE)
    return read_diagram(text) if is_group else read_name(text)


@v_args(inline=True)
class _Builder(Transformer[Token, Formula]):
    def block(self, token: Token) -> str:
        return read_name(token.strip('"'))

    def group(self, word: Token, *members: Formula) -> Gate:
        kind = _GATE_WORDS.get(word.lower())
        if kind is None:
            raise InputError(
                f"{quoted(word)} at position {(word.start_pos or 0) + 1} is not a kind of group."
                + did_you_mean(word, _GATE_WORDS),
                accepted=ACCEPTED,
            )
        if kind == "atleast":
            return make_gate(kind, list(members[1:]), write_diagram(members[0]))
        return make_gate(kind, list(members))


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", transformer=_Builder())
