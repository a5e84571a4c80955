"""An estimate with its two-sided and one-sided confidence bounds."""

from collections.abc import Callable
from dataclasses import dataclass

from marshmallow import Schema, fields

from relia.numbers import show
from relia.schema import about
from relia.worked import number


@dataclass(frozen=True)
class Interval:
    lower: float
    upper: float


@dataclass(frozen=True)
class Bounded:
    estimate: float
    two_sided: Interval
    # Each of these two holds by itself at the confidence level.
    one_sided: Interval

    def through(self, function: Callable[[float], float]) -> "Bounded":
        """The same of a function that only rises or only falls."""
        two, one = (Interval(*sorted(map(function, (x.lower, x.upper)))) for x in (self.two_sided, self.one_sided))
        if self.one_sided.lower > self.one_sided.upper:  # as below a confidence of one half
            one = Interval(one.upper, one.lower)
        return Bounded(function(self.estimate), two, one)


class IntervalSchema(Schema):
    lower = number()
    upper = number()


class BoundedSchema(Schema):
    estimate = number()
    two_sided = fields.Nested(IntervalSchema)
    one_sided = fields.Nested(IntervalSchema, metadata=about("Each bound holds by itself at the confidence level."))


def doubts(confidence: float) -> list[str]:
    return [f"The confidence is {show(confidence)}. If that is α, give 1 − α."] if confidence < 0.5 else []
