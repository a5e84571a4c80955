"""The cost of reliability: production costs more as R rises, maintenance less, and their sum has a minimum."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import optimize, special

from relia import schema
from relia.charts import Curve, Panel, chart
from relia.errors import InputError, in_field
from relia.numbers import not_negative, positive, read_probability, read_real
from relia.plugin import Operation, never_heavy
from relia.quadrature import Floats, quiet
from relia.schema import about
from relia.worked import WithPlot, Worked, number

MAX_POINTS = 1000
# The search runs over the logarithm of F / R, which is as fine near 1 as near 0.
_WIDEST = 34.0


@dataclass(frozen=True)
class Cost:
    """As a function of the unreliability F, known from `least` to `most`."""

    at: Callable[[Any], Floats]
    least: float = 0
    most: float = 1


def _read_cost(value: Any, sign: int) -> Cost:
    """`sign` is that of the power of F."""
    if isinstance(value, Mapping) and "points" in value:
        return Cost(*schema.read_object(value, {"points": partial(_read_points, sign=sign)})["points"])
    readers = {"coefficient": positive, "exponent": lambda each: read_real(each, 0.001, 20), "fixed": not_negative}
    given = {"exponent": 1.0, "fixed": 0.0} | schema.read_object(value, readers, ("exponent", "fixed"))
    return Cost(lambda failing: given["fixed"] + given["coefficient"] * np.power(failing, sign * given["exponent"]))


def _read_points(value: Any, sign: int) -> tuple[Callable[[Any], Floats], float, float]:
    from scipy.interpolate import PchipInterpolator

    def read_point(point: Any) -> tuple[float, float]:
        reliability, cost = schema.read_list(point, lambda each: each, 2, 2, "[reliability, cost].")
        with in_field("0"):
            failing = float(1 - read_probability(reliability))
        with in_field("1"):
            return failing, not_negative(cost)

    failing, costs = np.array(
        sorted(schema.read_list(value, read_point, 2, MAX_POINTS, "[reliability, cost] pairs."))
    ).T
    if (np.diff(failing) < 1e-15).any() or (sign * np.diff(costs) < 0).any():
        raise InputError(
            f"The cost does not {'fall' if sign > 0 else 'rise'} steadily with the reliability.",
            accepted="one cost for each reliability; production rises with it, and maintenance falls.",
        )
    return PchipInterpolator(failing, costs), failing[0], failing[-1]


def _cost_field(formula: str, sign: int) -> schema.Read:
    description = f'{{"points": [[R, cost], ...]}}, or the coefficient, exponent (1) and fixed (0) of {formula}.'
    return schema.Read(partial(_read_cost, sign=sign), required=True, metadata=about(description, type="object"))


class CostRequest(WithPlot):
    production = _cost_field("fixed + coefficient / (1 − R)^exponent", -1)
    maintenance = _cost_field("fixed + coefficient · (1 − R)^exponent", 1)


class CostResponse(Worked):
    reliability = number("Where the sum is least.")
    unreliability = number()
    total_cost = number()
    production_cost = number()
    maintenance_cost = number()


@quiet
def cost_of_reliability(production: Cost, maintenance: Cost, plot: bool) -> Any:
    least, most = max(production.least, maintenance.least), min(production.most, maintenance.most)
    if least >= most:
        raise InputError(
            "Its points share no range with production's.", field="maintenance", accepted="ranges that overlap."
        )

    def total(failing: Any) -> Floats:
        return production.at(failing) + maintenance.at(failing)

    first, last = np.clip(special.logit([least, most]), -_WIDEST, _WIDEST)
    odds = np.linspace(first, last, 4001)
    place = int(total(special.expit(odds)).argmin())
    near = odds[max(place - 1, 0)], odds[min(place + 1, len(odds) - 1)]
    found = optimize.minimize_scalar(
        lambda x: total(special.expit(x)), bounds=near, method="bounded", options={"xatol": 1e-11}
    )
    failing = min(
        (least, most, float(special.expit(found.x))),
        key=lambda each: float(total(each)) * (1 + 1e-13 * (least < each < most)),
    )
    result: dict[str, Any] = {
        "reliability": 1 - failing,
        "unreliability": failing,
        "total_cost": total(failing),
        "production_cost": production.at(failing),
        "maintenance_cost": maintenance.at(failing),
        "notes": ["The sum is least at an end of the range, and has no minimum inside it."]
        * (failing in (least, most)),
    }
    if plot:
        span = np.linspace(max(least, failing / 50), min(most, 6 * failing) or most, 300)
        curves = [
            Curve(1 - span, total(span), "sum"),
            Curve(1 - span, production.at(span), "production", "dashed"),
            Curve(1 - span, maintenance.at(span), "maintenance", "dashed"),
            Curve(1 - failing, total(failing), "least", "points", 0),
        ]
        result["svg"] = chart(
            "The cost of reliability", Panel("reliability R", "cost", curves, (0, 2.5 * float(total(failing)) or None))
        )
    return result


COST_OF_RELIABILITY = Operation(
    name="cost-of-reliability",
    summary="The reliability at which production and maintenance together cost least",
    request=CostRequest,
    response=CostResponse,
    function=cost_of_reliability,
    example={"production": {"coefficient": 10}, "maintenance": {"coefficient": 4000}},
    is_heavy=never_heavy,
)
