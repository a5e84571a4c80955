"""What a calculation starts from. One declaration draws the value, checks it, states it and makes it an option."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from marshmallow import fields

from relia import schema
from relia.errors import InputError, listed, quoted
from relia.numbers import read_real, show
from relia.schema import NUMBER_OR_TEXT, about
from relia.texts import formula, joined
from relia_assignments.draw import Draw
from relia_assignments.texts import _

MAX_SAMPLE = 30
Span = tuple[float, float]


class Values(dict[str, Any]):
    """A problem's givens, as `values.time`. One that does not apply to the problem is None."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self.get(name)


def always(values: Values) -> bool:
    return True


def is_advanced(values: Values) -> bool:
    return bool(values.level == "advanced")


@dataclass(frozen=True)
class Pick:
    """One of several cases. The option of the same name narrows the choice to one, or to a list."""

    label: str
    # Each case, with the sentence that states it, if it needs one.
    cases: Mapping[str, str]
    usual: Callable[[Values], Sequence[str]] | None = None
    when: Callable[[Values], bool] = always

    def draw(self, draw: Draw, values: Values, wanted: Sequence[str] | None) -> str:
        return draw.choice(wanted or (self.usual(values) if self.usual else list(self.cases)))

    def field(self) -> fields.Field[Any]:
        return schema.Read(self._read, metadata=about(self.label, enum=list(self.cases)))

    def option(self) -> fields.Field[Any]:
        def read(value: Any) -> list[str]:
            return schema.read_list(
                [value] if isinstance(value, str) else value, self._read, 1, 50, "a name or a list."
            )

        return schema.Read(read, metadata=about(self.label, type=["string", "array"], items={"enum": list(self.cases)}))

    def fact(self, value: str) -> str:
        return self.cases[value]

    def _read(self, value: Any) -> str:
        if not isinstance(value, str) or value.lower() not in self.cases:
            raise InputError(f"{quoted(value)} is not one of the choices.", accepted=f"{listed(self.cases)}.")
        return value.lower()


LEVEL = Pick(_("Difficulty"), {"basic": "", "advanced": ""}, lambda values: ["basic"])


@dataclass(frozen=True)
class Number:
    """A round number from `span`, which may depend on what was drawn before, or from the instructor's own range."""

    symbol: str
    label: str
    span: Span | Callable[[Values], Span]
    unit: str = ""
    when: Callable[[Values], bool] = always
    is_whole: bool = False
    limits: Span = (1e-12, 1e12)
    # Where only some values are in the printed tables.
    among: Sequence[float] = ()

    def draw(self, draw: Draw, values: Values, wanted: Span | None) -> Any:
        low, high = wanted or self._span(values)
        usual = [each for each in self.among if low <= each <= high]
        return draw.choice(usual) if usual else draw.round_number(low, high, self.is_whole)

    def field(self) -> fields.Field[Any]:
        return schema.Read(self.read, metadata=about(self.label, **NUMBER_OR_TEXT))

    def read(self, value: Any) -> Any:
        number = read_real(value, *self.limits)
        if self.is_whole and not number.is_integer():
            raise InputError(f"{quoted(value)} is not a whole number.")
        return int(number) if number.is_integer() else number

    def read_span(self, value: Any) -> Span:
        ends = value if isinstance(value, list) else [value, value]
        low, high = schema.read_list(ends, lambda end: Number.read(self, end), 2, 2, "a value, or [lowest, highest].")
        if low > high:
            raise InputError(f"{show(low)} is above {show(high)}.", accepted="[lowest, highest].")
        return low, high

    def fact(self, value: Any) -> str:
        return joined(": ", [self.label, joined(" ", [formula(joined(" = ", [self.symbol, value])), self.unit])])

    def _span(self, values: Values) -> Span:
        return self.span(values) if callable(self.span) else self.span


@dataclass(frozen=True, kw_only=True)
class Sample(Number):
    """Several numbers in no order. `place` says where in the span each one falls, from 0 to 1."""

    size: Callable[[Values], int]
    place: Callable[[Draw, Values], float]

    def draw(self, draw: Draw, values: Values, wanted: Span | None) -> list[float]:
        low, high = wanted or self._span(values)
        drawn = (float(f"{low + (high - low) * self.place(draw, values):.3g}") for _ in range(self.size(values)))
        return [Number.read(self, each) for each in drawn]

    def read(self, value: Any) -> list[float]:
        return schema.read_list(value, lambda each: Number.read(self, each), 2, MAX_SAMPLE, "a list of numbers.")

    def fact(self, value: list[float]) -> str:
        return joined(": ", [self.label, joined(" ", [joined("; ", value), self.unit])])


Given = Pick | Number
SHARE = (1e-6, 1 - 1e-6)
