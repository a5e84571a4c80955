"""Maximum likelihood. Whether there is a maximum is settled first, and a fit that has not converged is refused."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from relia.errors import InputError
from relia.numbers import show
from relia.quadrature import Floats, quiet
from relia_distributions.fitting.families import EXTREME_VALUE, FORM, GAMMA, LOGNORMAL, POSITION, Fit, Setting
from relia_distributions.fitting.likelihood import Expansion, by_differences, location_scale, log_likelihood
from relia_distributions.fitting.location import best_location
from relia_distributions.life_data import LifeData

_MAX_STEPS = 200


@quiet
def maximum_likelihood(setting: Setting, data: LifeData) -> Fit:
    check_failures(data)
    family, location = setting.family, setting.location
    if location is None:
        return _with_location(setting, data)
    check_start(setting, data)
    on_axis = data.mapped(partial(family.to_axis, location=location))
    if not setting.free:
        working = np.array([setting.held[POSITION], setting.held[FORM]])
    else:
        _check_maximum(setting, data, on_axis)
        if family is GAMMA:
            working = _gamma(setting, data, on_axis)
        elif family.standard is EXTREME_VALUE and not len(data.lower) and POSITION not in setting.held:
            return Fit(setting, *_extreme_value(setting, on_axis, location))
        else:
            working = _location_scale(setting, on_axis)
    return Fit(setting, working, location, log_likelihood(family.law(working, location), data))


def no_maximum(why: str, accepted: str, field: str = "failures") -> InputError:
    return InputError(f"The likelihood has no maximum: {why}", field=field, accepted=accepted)


def check_failures(data: LifeData) -> None:
    if not data.failed:
        raise no_maximum(
            "nothing failed, so a longer life always fits better.",
            "one failure at least. Without any, confidence/mtbf gives a lower bound.",
        )


def check_start(setting: Setting, data: LifeData) -> None:
    """An exponential life may end at its very start, and the others on a logarithmic axis may not."""
    start, first = setting.location or 0.0, data.first_seen_failed
    may_touch = setting.family.name == "exponential" and not (data.upper <= start).any()
    if setting.family.is_logarithmic and (first < start or (first == start and not may_touch)):
        raise InputError(
            f"A failure by {show(first)} leaves no life for a {setting.family.name} law that starts at {show(start)}.",
            field="fixed.location" if start else "failures",
            accepted="failure times after the start. Give a failure before the first reading as left-censored.",
        )


def _check_maximum(setting: Setting, data: LifeData, on_axis: LifeData) -> None:
    latest, earliest = on_axis.last_seen_working, on_axis.first_seen_failed
    if latest == -math.inf:
        raise no_maximum(
            "no unit was ever seen working, so a shorter life always fits better.", "a later time of working."
        )
    if FORM in setting.held:
        return
    held = setting.held.get(POSITION) if setting.family is not GAMMA else None
    if latest <= earliest and (POSITION not in setting.held or (held is not None and latest <= held <= earliest)):
        raise no_maximum(
            f"no unit is known to have outlived the first failure, at {show(data.first_seen_failed)}, "
            "so a law with ever less scatter fits ever better.",
            "failures at two different times, a unit that outlived a failure, or the shape held fixed.",
        )
    if POSITION not in setting.held and not len(on_axis.failures) and np.isinf(on_axis.lower).all():
        failed = np.average(on_axis.upper, weights=on_axis.interval_counts)
        if failed <= np.average(on_axis.suspensions, weights=on_axis.suspension_counts) + 1e-12 * abs(failed):
            raise no_maximum(
                "the units found failed were no older than those found working, so ever more scatter fits ever better.",
                "inspections at which the share failed grows with age, or the shape held fixed.",
            )


def _extreme_value(setting: Setting, data: LifeData, location: float) -> tuple[Floats, float, float]:
    """With failures and suspensions alone, the scale has a closed form, which leaves one equation for the shape."""
    top = data.last_seen_working
    places = np.concatenate([data.failures, data.suspensions]) - top
    counts, failed = np.concatenate([data.failure_counts, data.suspension_counts]), data.failed
    centre = float(data.failure_counts @ places[: len(data.failures)]) / failed
    shape = math.exp(-setting.held[FORM]) if FORM in setting.held else _shape(places, counts, centre)
    position = math.log(float(counts @ np.exp(shape * places)) / failed) / shape
    # An exponential life may end at its start, whose logarithm must then not be multiplied by 0.
    tilt = 0 if shape == 1 else (shape - 1) * centre
    value = failed * (math.log(shape) + tilt - shape * position - top - 1)
    return np.array([top + position, -math.log(shape)]), location, value


def _shape(places: Floats, counts: Floats, centre: float) -> float:
    """Newton's method on the profile likelihood's slope, kept within what is known to hold the root."""
    # The weighted mean below is never above 0, so the root is above this.
    low, high = -1 / centre, math.inf
    shape = 1.5 * low
    for _ in range(_MAX_STEPS):
        weights = counts * np.exp(shape * places)
        total, moment = float(weights.sum()), weights * places
        mean = float(moment.sum()) / total
        excess = mean - centre - 1 / shape
        change = excess / (max(float(moment @ places) / total - mean * mean, 0) + 1 / shape / shape)
        if abs(change) < 1e-8 * shape:
            return shape - change
        low, high = (low, shape) if excess > 0 else (shape, high)
        shape = shape - change if low < shape - change < high else math.sqrt(low * high)
    raise _unconverged()


def _location_scale(setting: Setting, data: LifeData) -> Floats:
    places = np.concatenate([data.failures, data.suspensions, data.lower, data.upper])
    places = places[np.isfinite(places)]
    centre = setting.held.get(POSITION, float(places.max() + places.min()) / 2)
    spread = float(np.abs(places - centre).max()) or 1.0
    scaled = data.mapped(lambda each: (each - centre) / spread)
    start = np.array([0, spread * math.exp(-setting.held[FORM]) if FORM in setting.held else 1])
    if FORM in setting.held and POSITION not in setting.held and setting.family.standard is EXTREME_VALUE:
        start[0] = start[1]  # so that no e^u overflows
    expand = partial(location_scale, setting.family.standard, scaled)
    a, b = _newton(expand, lambda point: expand(point)[0], start, np.eye(2)[:, setting.free])
    return np.array([centre + spread * a / b, math.log(spread / b)])


def _gamma(setting: Setting, data: LifeData, on_axis: LifeData) -> Floats:
    """In the logarithms of the mean and of the shape, which hardly depend on one another."""
    held = setting.held
    mu, log_sigma = _location_scale(Setting(LOGNORMAL, {} if not held else {FORM: 0.0}), on_axis)
    form = held.get(FORM, max(mu - held[POSITION], 0) if POSITION in held else -2 * min(log_sigma, 0.5))
    start = np.array([held[POSITION] + form if POSITION in held else mu, form])

    def value(point: Floats) -> float:
        return log_likelihood(GAMMA.law(point - [point[1], 0]), data) if abs(point[1]) < 14 else -math.inf

    def expand(point: Floats) -> Expansion:
        along_shape = 1e-4 * min(1, math.exp(-point[1] / 2))
        return by_differences(value, point, np.array([along_shape, along_shape if POSITION in held else 3e-4]))

    directions = np.array([[1], [1]]) if POSITION in held else np.eye(2)[:, setting.free]
    log_mean, form = _newton(expand, value, start, directions)
    return np.array([log_mean - form, form])


def _newton(
    expand: Callable[[Floats], Expansion], value_at: Callable[[Floats], float], point: Floats, directions: Floats
) -> Floats:
    """Climb along `directions`, halving each step until it gains."""
    for _ in range(_MAX_STEPS):
        value, gradient, hessian = expand(point)
        gradient, curvature = directions.T @ gradient, -directions.T @ hessian @ directions
        if not np.isfinite([value, *gradient, *curvature.ravel()]).all():
            break
        bends, axes = np.linalg.eigh(curvature)
        move = axes @ (axes.T @ gradient / np.maximum(np.abs(bends), 1e-14 * np.abs(bends).max() + 1e-300))
        # Twice the gain still to come. The last, whole step squares what is left of the error.
        if gradient @ move < 1e-9 + 1e-13 * abs(value) and bends.min() > 0:
            return np.asarray(point + directions @ move)
        move *= min(1, 10 * (1 + np.abs(point).max()) / np.abs(move).max())
        lengths = (0.5**halvings for halvings in range(60))
        length = next((each for each in lengths if value_at(point + each * directions @ move) > value), None)
        if length is None:
            break
        point = point + length * directions @ move
    raise _unconverged()


def _unconverged() -> InputError:
    return InputError(
        "The likelihood's maximum was not reached: it is too flat, or lies beyond the family's range of shapes.",
        field="family",
        accepted="another family, a parameter held fixed, or more failures.",
    )


def _with_location(setting: Setting, data: LifeData) -> Fit:
    def at(location: float) -> Fit:
        return maximum_likelihood(replace(setting, location=location), data)

    first = data.first_seen_failed
    if setting.family.name == "exponential" and not len(data.lower):
        return replace(at(first), setting=setting)
    location = best_location(lambda each: at(each).log_likelihood, data)
    if location is None:
        raise no_maximum(
            f"it keeps rising as the location runs into the first failure, at {show(first)}.",
            "a fit without a location, a location held fixed, or the method moments or rrx.",
            field="fit_location",
        )
    return replace(at(location), setting=setting)
