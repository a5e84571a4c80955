"""The log-likelihood of censored life data. It uses the density of the time itself, and no combinatorial constant."""

import math
from collections.abc import Callable

import numpy as np

from relia.laws.law import Law
from relia.quadrature import Floats, quiet
from relia_distributions.fitting.families import Standard
from relia_distributions.life_data import LifeData

# A value, its gradient and its Hessian.
Expansion = tuple[float, Floats, Floats]


@quiet
def log_likelihood(law: Law, data: LifeData) -> float:
    total = data.failure_counts @ law.log_density(data.failures)
    if len(data.suspensions):
        total -= data.suspension_counts @ law.cumulative_hazard(data.suspensions)
    if len(data.lower):
        before = law.cumulative_hazard(data.lower)
        total += data.interval_counts @ (np.log(-np.expm1(before - law.cumulative_hazard(data.upper))) - before)
    return -math.inf if np.isnan(total) else float(total)


def location_scale(standard: Standard, data: LifeData, point: Floats) -> Expansion:
    """For data on the family's axis, at (a, b) with u = b·y − a. In these parameters it is concave."""
    a, b = point
    count = data.failure_counts.sum()
    value, gradient, hessian = count * np.log(b), np.array([0, count / b]), np.array([[0, 0], [0, -count / b / b]])

    def add(places: Floats, slopes: Floats, bends: Floats) -> None:
        nonlocal gradient, hessian
        mixed = bends * places
        gradient = gradient + np.array([-slopes.sum(), slopes @ places])
        hessian = hessian + np.array([[bends.sum(), -mixed.sum()], [-mixed.sum(), mixed @ places]])

    log_density, slope, bend = standard.log_density(b * data.failures - a)
    value += data.failure_counts @ log_density
    add(data.failures, data.failure_counts * slope, data.failure_counts * bend)

    u = b * data.suspensions - a
    worn, (log_density, slope, _) = standard.cumulative_hazard(u), standard.log_density(u)
    hazard = np.exp(log_density + worn)
    value -= data.suspension_counts @ worn
    add(data.suspensions, -data.suspension_counts * hazard, -data.suspension_counts * hazard * (slope + hazard))

    if len(data.lower):
        counts, low, high = data.interval_counts, b * data.lower - a, b * data.upper - a
        log_share = _log_share(standard, low, high)
        value += counts @ log_share
        directions = []
        for places, u, sign in ((data.lower, low, -1), (data.upper, high, 1)):
            log_density, slope, _ = standard.log_density(u)
            pull = sign * np.exp(log_density - log_share)
            places, slope = (np.where(pull == 0, 0, each) for each in (places, slope))
            add(places, counts * pull, counts * pull * slope)
            directions.append(np.array([-pull, pull * places]))
        both = sum(directions)
        hessian = hessian - (both * counts) @ np.transpose(both)
    return float(value), gradient, hessian


def _log_share(standard: Standard, low: Floats, high: Floats) -> Floats:
    """The logarithm of the probability between, from the nearer tail."""
    before, failed = standard.cumulative_hazard(low), standard.log_failed(high)
    late = np.log(-np.expm1(before - standard.cumulative_hazard(high))) - before
    return np.where(low > 0, late, failed + np.log(-np.expm1(standard.log_failed(low) - failed)))


def by_differences(function: Callable[[Floats], float], point: Floats, steps: Floats) -> Expansion:
    """For a function of two parameters whose derivatives have no closed form."""
    grid = np.array([[function(point + steps * [i, j]) for j in (-1, 0, 1)] for i in (-1, 0, 1)])
    mixed = (grid[2, 2] - grid[2, 0] - grid[0, 2] + grid[0, 0]) / 4
    hessian = np.array([[grid[:, 1] @ [1, -2, 1], mixed], [mixed, grid[1] @ [1, -2, 1]]])
    return (
        grid[1, 1],
        np.array([grid[2, 1] - grid[0, 1], grid[1, 2] - grid[1, 0]]) / 2 / steps,
        hessian / np.outer(steps, steps),
    )
