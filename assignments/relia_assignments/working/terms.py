"""Numbers that remember how they were reached, so that one expression gives the value, the formula and its figures."""

import math
import operator
from collections.abc import Callable, Iterable
from functools import lru_cache, reduce
from typing import TypeAlias

from relia.texts import write_number

SUM, PRODUCT, POWER, ATOM = range(4)
_SHOWN_DIGITS = 5
Operand: TypeAlias = "Term | float"


class Term:
    """A value that does not exist is NaN, since a wrong step may well divide by zero."""

    __slots__ = ("_binding", "_operands", "_pattern", "value")

    def __init__(self, value: float, symbol: str = "") -> None:
        self.value, self._pattern, self._binding = value, symbol, ATOM
        self._operands: tuple[tuple[Operand, int], ...] = ()

    @classmethod
    def of(cls, function: Callable[..., float], pattern: str, binding: int, *operands: tuple[Operand, int]) -> "Term":
        """Each operand comes with the weakest binding that stands in `pattern` without brackets."""
        try:
            value = float(function(*[each.value if isinstance(each, Term) else each for each, _ in operands]))
        except (ArithmeticError, ValueError):
            value = math.nan
        made = cls(value, pattern)
        made._binding, made._operands = binding, operands
        return made

    def written(self, in_figures: bool, needs: int = SUM) -> str:
        binding = self._binding
        if self._operands:
            terms = ((each if isinstance(each, Term) else Term(each), inner) for each, inner in self._operands)
            text = self._pattern.format(*(term.written(in_figures, inner) for term, inner in terms))
        elif self._pattern and not in_figures:
            text = self._pattern
        else:
            text = figures(self.value)
            binding = SUM if self.value < 0 else PRODUCT if "·" in text else ATOM
        return f"({text})" if binding < needs else text

    def __add__(self, other: Operand) -> "Term":
        return Term.of(operator.add, "{} + {}", SUM, (self, SUM), (other, SUM))

    def __radd__(self, other: float) -> "Term":
        return Term(other) + self

    def __sub__(self, other: Operand) -> "Term":
        return Term.of(operator.sub, "{} − {}", SUM, (self, SUM), (other, PRODUCT))

    def __rsub__(self, other: float) -> "Term":
        return Term(other) - self

    def __mul__(self, other: Operand) -> "Term":
        return Term.of(operator.mul, "{} · {}", PRODUCT, (self, PRODUCT), (other, PRODUCT))

    def __rmul__(self, other: float) -> "Term":
        return Term(other) * self

    def __truediv__(self, other: Operand) -> "Term":
        return Term.of(operator.truediv, "{} / {}", PRODUCT, (self, POWER), (other, POWER))

    def __rtruediv__(self, other: float) -> "Term":
        return Term(other) / self

    def __pow__(self, other: Operand) -> "Term":
        return Term.of(math.pow, "{}^{}", POWER, (self, ATOM), (other, ATOM))

    def __neg__(self) -> "Term":
        return Term.of(operator.neg, "−{}", PRODUCT, (self, PRODUCT))


PI = Term(math.pi, "π")


@lru_cache(1024)
def figures(value: float) -> str:
    """A given number in full, and a result to five digits."""
    is_round = float(f"{value:.7g}") == value
    return write_number(value, digits=7 if is_round else _SHOWN_DIGITS)


def call(name: str, function: Callable[..., float], *arguments: Operand) -> Term:
    # A semicolon, since a comma may be the decimal mark.
    return Term.of(function, f"{name}({'; '.join(['{}'] * len(arguments))})", ATOM, *((x, SUM) for x in arguments))


def exp(power: Term) -> Term:
    return Term.of(math.exp, "e^{}", POWER, (power, ATOM))


def ln(number: Operand) -> Term:
    return call("ln", math.log, number)


def sqrt(number: Operand) -> Term:
    return Term.of(math.sqrt, "√{}", POWER, (number, ATOM))


def factorial(number: Operand) -> Term:
    return Term.of(lambda n: math.factorial(round(n)), "{}!", POWER, (number, ATOM))


def combinations(total: Operand, chosen: Operand) -> Term:
    return call("C", lambda n, k: math.comb(round(n), round(k)), total, chosen)


def total(terms: Iterable[Term]) -> Term:
    return reduce(operator.add, terms)


def product(terms: Iterable[Term]) -> Term:
    return reduce(operator.mul, terms)
