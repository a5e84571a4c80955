"""Standby groups: one unit runs, and when it fails a switch brings in the next spare that is still good."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from relia.boolean.chance import Chance
from relia.boolean.formula import Formula, Gate
from relia.errors import LimitError
from relia.laws.law import Law, thinned, within_range
from relia.quadrature import SMALLEST, Floats, TabulatedDensity, integrate_from_zero
from relia_rbd.derived import DerivedLaw, Fixed

MAX_UNITS = 20
_Curve = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False, slots=True, repr=False)
class StandbyGate(Gate):
    """An OR of the units, as far as structure goes. `switch` is a probability or a component's name."""

    switch: float | str = 1.0
    dormant_rates: tuple[float, ...] = ()  # one for each spare

    def with_inputs(self, inputs: list[Formula]) -> Gate:
        return replace(self, inputs=tuple(inputs))


@dataclass(frozen=True)
class _Calls:
    """When a unit is called on: at once with the chance `at_start`, or later with a density."""

    at_start: float
    density: _Curve | None
    marks: Floats
    corners: Floats


class Standby(DerivedLaw):
    """A spare fails at its dormant rate while it waits, unnoticed, and is otherwise as new when it starts.

    Each switching succeeds with the chance `switch`, and one that does not ends the group.
    """

    def __init__(self, units: Sequence[Law], switch: Chance, dormant_rates: Sequence[float]) -> None:
        self.switch = switch
        self.stages = [_Stage(units[0], 0.0, _Calls(1.0, None, np.zeros(1), np.zeros(1)))]
        for unit, rate in zip(units[1:], dormant_rates, strict=True):
            self.stages.append(_Stage(unit, rate, self.stages[-1].next_calls(switch.p)))

    @property
    def batch_size(self) -> int:
        return 200

    @property
    def corners(self) -> Iterable[float]:
        return self.stages[-1].corners

    @cached_property
    def landmarks(self) -> Floats:
        return self.stages[-1].marks

    def _chance(self, times: Floats) -> Chance:
        *earlier, last = self.stages
        works = sum(stage.after_start(stage.unit.reliability, times) for stage in self.stages)
        failed = last.after_start(last.unit.unreliability, times) + last.found_dead_by(times)
        if self.switch.q:
            failed += self.switch.q * sum(stage.after_start(stage.unit.unreliability, times) for stage in earlier)
        # The two are integrated separately, so their sum shows whether anything was missed.
        if not np.allclose(works + failed, 1, rtol=0, atol=1e-7):
            raise LimitError("A standby group cannot be integrated to seven digits: one of its laws is too sharp.")
        return Chance(works / (works + failed), failed / (works + failed))

    def _density(self, times: Floats) -> Floats:
        *earlier, last = self.stages
        stuck = self.switch.q * sum(stage.failing(times) for stage in earlier) if self.switch.q else 0
        return last.failing(times) + last.found_dead(times) + stuck


class _Stage:
    """One unit's turn."""

    def __init__(self, unit: Law, dormant_rate: float, calls: _Calls) -> None:
        self.unit, self.dormant_rate, self.calls = unit, dormant_rate, calls
        self.own_marks = np.maximum(np.append(thinned(unit.landmarks), 0), 0)
        self.corners = thinned(np.add.outer(calls.corners, [0, *unit.corners]), 40)
        self.marks = within_range([*thinned(np.add.outer(calls.marks, self.own_marks)), *self.corners])
        self.call_marks = np.append(calls.marks, np.divide([1, 40], dormant_rate) if dormant_rate else [])

    def next_calls(self, switch: float) -> _Calls:
        def density(times: Floats) -> Floats:
            return switch * self.failing(times) + self.found_dead(times)

        at_start = switch * self.calls.at_start * float(self.unit.unreliability(0))
        if self.marks.max() == 0:
            return _Calls(at_start, None, self.marks, self.corners)
        quick = TabulatedDensity(density, self.marks) if self.calls.density else density
        return _Calls(at_start, quick, self.marks, self.corners)

    def after_start(self, curve: _Curve, times: Floats) -> Floats:
        """`curve` of the unit's running time, averaged over when it starts."""
        values = self.calls.at_start * curve(times) if self.calls.at_start else np.zeros_like(times)
        if self.calls.density is None:
            return values
        # Just past a corner, few of a time's digits say how far past.
        noise = 1e-15 * times / np.maximum(np.abs(times[:, None] - self.corners).min(axis=1), 1e-16 * times + SMALLEST)
        # Each half is integrated from its own end, where a density may be infinite.
        for near, far, near_marks, far_marks in (
            (self._starting, curve, self.call_marks, self.own_marks),
            (curve, self._starting, self.own_marks, self.call_marks),
        ):
            values = values + _half_convolution(near, far, times, near_marks, far_marks, noise)
        return values

    def failing(self, times: Floats) -> Floats:
        """The density of the unit's failing in service."""
        at_once = self._starting(times) * self.unit.unreliability(0)
        return at_once if isinstance(self.unit, Fixed) else at_once + self.after_start(self._unit_density, times)

    def found_dead(self, times: Floats) -> Floats:
        return self._called(times) * -np.expm1(-self.dormant_rate * times)

    def found_dead_by(self, times: Floats) -> Floats:
        if not self.dormant_rate:
            return np.zeros_like(times)
        return integrate_from_zero(lambda points, _: self.found_dead(points), times, self.call_marks)

    def _starting(self, times: Floats) -> Floats:
        return self._called(times) * np.exp(-self.dormant_rate * times)

    def _called(self, times: Floats) -> Floats:
        return self.calls.density(times) if self.calls.density else np.zeros_like(times)

    def _unit_density(self, times: Floats) -> Floats:
        # A single point of infinite density holds no probability.
        return np.nan_to_num(self.unit.density(times), posinf=0)


def _half_convolution(
    near: _Curve, far: _Curve, times: Floats, near_marks: Floats, far_marks: Floats, noise: Floats
) -> Floats:
    marks = np.hstack([np.tile(near_marks, (len(times), 1)), times[:, None] - far_marks])
    return integrate_from_zero(lambda points, which: near(points) * far(times[which] - points), times / 2, marks, noise)
