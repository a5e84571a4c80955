"""The words and signs of a gate equation, in English and in Serbian."""

import re
import unicodedata
from collections.abc import Iterator

from lark import Token

from relia.errors import InputError, quoted
from relia.names import KnownNames, read_name
from relia.texts import _

ACCEPTED = _("an equation such as A * (B + C), with + or OR, * or AND, NOT, XOR and atleast(2, A, B, C).")
PLAIN_NAME = r"\w+(?:-\w+|\.[0-9]\w*)*"


def _by_spelling(**spellings: str) -> dict[str, str]:
    return {spelling: meaning for meaning, each in spellings.items() for spelling in each.split()}


_SIGNS = _by_spelling(
    _OR="+ | ∨ ∪",
    _AND="* · ⋅ ∙ • × ∗ & ∧ ∩ .",
    _XOR="⊕",
    _NOT="~ ! ¬",
    _PRIME="' ’ ′",
    _OPEN="( [ {",
    _CLOSE=") ] }",
    _COMMA=",",
)
_OPERATORS = _by_spelling(_OR="or ili или", _AND="and", _XOR="xor eksili ексили", _NOT="not ne не")
_FUNCTIONS = _by_spelling(
    atleast="atleast najmanje најмање", inhibit="inhibit", xor="xor", **{"or": "or ili или", "and": "and"}
)
# These mean AND between two operands, and are names anywhere else.
_SERBIAN_AND, _TIMES = ("i", "и"), ("x", "х")
_PIECE = re.compile(rf'{PLAIN_NAME}|"[^"]*"|&&|\|\||\S')


def is_operator(word: str) -> bool:
    return word.casefold() in (*_OPERATORS, *_SERBIAN_AND)


def is_reserved(word: str) -> bool:
    return word.casefold() in _OPERATORS or word.casefold() in _FUNCTIONS or word in ("0", "1")


def tokens(text: str, known: KnownNames) -> Iterator[Token]:
    """Lark's own lexer cannot tell the Serbian "i" (and) from an event I: that takes the neighbours."""
    pieces = [piece for piece in _PIECE.finditer(text) if unicodedata.category(piece[0][0]) != "Cf"]
    kind = ""
    for piece, following in zip(pieces, [*(piece[0] for piece in pieces[1:]), ""], strict=False):
        after_operand = kind in ("NAME", "CONSTANT", "_CLOSE", "_PRIME")
        kind, values = _classify(piece, after_operand, following, known)
        for value in values:
            yield Token(kind, value, start_pos=piece.start())


def syntax_error(text: str, token: Token, accepted: str) -> InputError:
    if token.type != "$END":
        return unexpected(text, token.start_pos or 0, token, accepted)
    unclosed = sum(map(text.count, "([{")) > sum(map(text.count, ")]}"))
    cause = _("a bracket is not closed") if unclosed else _("a name is missing")
    return InputError(
        _("The text ends too soon, at position {place}: {cause}.", place=len(text) + 1, cause=cause), accepted=accepted
    )


def unexpected(text: str, position: int, found: str, accepted: str) -> InputError:
    before = text[max(0, position - 20) : position].strip()
    place = _("{place}, after '{before}'", place=position + 1, before=before) if before else position + 1
    return InputError(
        _("{found} is not expected at position {place}.", found=quoted(found), place=place), accepted=accepted
    )


def _classify(piece: re.Match[str], after_operand: bool, following: str, known: KnownNames) -> tuple[str, list[str]]:
    written, word = piece[0], piece[0].casefold()
    if sign := _sign(written):
        return sign, [written]
    if len(written) > 1 and written[0] == '"':
        return "NAME", [read_name(written[1:-1])]
    if not re.match(r"\w", written):
        raise unexpected(piece.string, piece.start(), written, ACCEPTED)
    if after_operand and _starts_operand(following):
        if word in _SERBIAN_AND and written in known:
            raise InputError(
                _(
                    "'{word}' at position {place} could be the event or the word for AND.",
                    word=written,
                    place=piece.start() + 1,
                ),
                accepted=_('* for AND, or "{word}" in quotes for the event.', word=written),
            )
        if word in _SERBIAN_AND or (word in _TIMES and not known.exact and not known.resolve(written)):
            return "_AND", [written]
    if word in _OPERATORS and after_operand:
        return _OPERATORS[word], [written]
    if written in known:
        return "NAME", [written]
    if word in _FUNCTIONS and following == "(":
        return "FUNCTION", [_FUNCTIONS[word]]
    if word in _OPERATORS:
        return _OPERATORS[word], [written]
    if written in ("0", "1"):
        return "CONSTANT", [written]
    return "NAME", known.resolve(read_name(written)) or [written]


def _sign(piece: str) -> str | None:
    return _SIGNS.get(unicodedata.normalize("NFKC", piece[:1]))


def _starts_operand(piece: str) -> bool:
    return bool(piece) and (_sign(piece) or _OPERATORS.get(piece.casefold())) in (None, "_OPEN", "_NOT")
