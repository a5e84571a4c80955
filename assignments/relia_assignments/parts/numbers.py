"""Numbers as they stand on paper, and how near the key they must be."""

import math
import re
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from relia.numbers import read_number
from relia.texts import DECIMAL_MARKS
from relia_assignments.texts import _

# A label, then any number of steps in figures alone, so that "R2 = 0.1; R34 = 0.42" is not read as 0.42.
_BEFORE_THE_RESULT = re.compile(r"\s*(?:[^\W\d][\w(){} ]*[=≈≅:])?(?:[-+−–*·×/:%()\d.,… ]*[=≈≅])*\s*~?")
_HOURS = r"(?:h|hrs?|hours?|sat[ai]?|сат[аи]?|časova|casova|часова)"
_PER_HOUR = rf"(?:(?:\s1\s*)?(?:/|per |po |по )\s*(?:{_HOURS}|satu|сату)|h\s*(?:⁻¹|\^?\(?[-−]1\)?))"
_UNITS = {
    "h": _HOURS,
    "h⁻¹": _PER_HOUR,
    "h²": r"h\s*(?:²|\^?2)",
    "mm": "(?:mm|мм)",
    "ms": "(?:ms|мс)",
    "€": "(?:€|eur)",
    "€/h": "(?:€|eur)" + _PER_HOUR,
    "mm/h": "(?:mm|мм)" + _PER_HOUR,
}


@dataclass(frozen=True)
class Tolerances:
    probability: Fraction = Fraction("0.002")
    relative: Fraction = Fraction("0.01")


@dataclass(frozen=True)
class Measure:
    """What kind of number a result is. `slack` widens the tolerance where printed tables are coarse."""

    unit: str = ""
    is_probability: bool = False
    # A fixed tolerance; 0 for a count.
    absolute: float | None = None
    slack: float = 1

    def allowance(self, key: Fraction, tolerances: Tolerances) -> Fraction:
        if self.absolute is not None:
            return as_decimal(self.absolute)
        return as_decimal(self.slack) * (
            tolerances.probability if self.is_probability else tolerances.relative * abs(key)
        )

    def rough_allowance(self, key: float, tolerances: Tolerances) -> float:
        """The same in floats, for screening many candidates."""
        usual = float(tolerances.probability) if self.is_probability else float(tolerances.relative) * abs(key)
        return self.slack * usual if self.absolute is None else self.absolute

    def stated(self, tolerances: Tolerances) -> str:
        amount = self.allowance(Fraction(1), tolerances)
        if self.absolute is None and not self.is_probability:
            return _("to within {percent} %", percent=100 * amount)
        return _("to within {amount}", amount=amount) if amount else _("exactly")


PROBABILITY = Measure(is_probability=True)
PLAIN = Measure()
COUNT = Measure(absolute=0)
HOURS = Measure("h")
PER_HOUR = Measure("h⁻¹")


def as_decimal(number: float | Fraction) -> Fraction:
    """Without a float's last, noisy digits, so that an answer on the limit of the tolerance passes."""
    if isinstance(number, Fraction):
        return number
    return Fraction(f"{number:.12g}") if math.isfinite(number) else Fraction(0)


def read_answer_number(answer: Any, locale: str, unit: str = "") -> Fraction:
    """In "R2 = 4/29 ≈ 0,138." the result is the last number. The expected unit may follow it."""
    if isinstance(answer, str):
        bare = answer.strip().rstrip(".,;…")
        if unit:
            spelling = _UNITS.get(unit, re.escape(unit))
            bare = re.sub(rf"\[?{spelling}\]?$", "", bare.replace("[1/", " 1/"), flags=re.IGNORECASE)
        answer = _BEFORE_THE_RESULT.sub("", bare, count=1).strip() or answer
    return read_number(answer, DECIMAL_MARKS[locale])
