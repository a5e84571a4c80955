"""The work of maintenance: how long it takes, how many defects it finds, and what that gains."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from marshmallow import Schema, fields

from relia import arrays, schema
from relia.boolean.chance import Chance
from relia.charts import Curve, Panel, chart
from relia.errors import InputError, in_field, quoted
from relia.laws.composite import HazardCurve
from relia.laws.families import Exponential
from relia.laws.law import Law
from relia.laws.notation import read_points
from relia.numbers import not_negative, positive, read_probability, show
from relia.plugin import Operation, never_heavy
from relia.quadrature import quiet
from relia.schema import about
from relia.worked import WithPlot, WithSteps, Worked, number, step

MAX_JOBS = 1000
MAX_METHODS = 20
_SEARCHES = '{"kind": "random", "rate": 0.5} or {"kind": "ordered", "error": 0.1, "required_time": 4}.'


@dataclass(frozen=True)
class RandomSearch:
    """The time to find a defect has the search rate as its hazard."""

    finding: Law

    def detection(self, duration: Any) -> Chance:
        return ~self.finding.chance(duration)

    @property
    def at_best(self) -> float:
        return float(self.detection(1e300).p)

    def time_for(self, chance: float) -> float:
        return float(self.finding.quantile(chance))

    def working(self, duration: float) -> str:
        effort = self.finding.cumulative_hazard(duration)
        return step("P = 1 − exp(−∫ν dt) = 1 − exp(−{}) = {}", effort, self.detection(duration).p)


@dataclass(frozen=True)
class OrderedSearch:
    error: float
    required_time: float

    def detection(self, duration: Any) -> Chance:
        done = np.minimum(np.divide(duration, self.required_time), 1)
        return Chance((1 - self.error) * done, 1 - done + self.error * done)

    @property
    def at_best(self) -> float:
        return 1 - self.error

    def time_for(self, chance: float) -> float:
        return self.required_time * min(chance / self.at_best, 1) if chance <= self.at_best * (1 + 1e-12) else math.inf

    def working(self, duration: float) -> str:
        line = "P = (1 − δ) · min(T_p / T_p0, 1) = {} · min({} / {}, 1) = {}"
        return step(line, self.at_best, duration, self.required_time, self.detection(duration).p)


Search = RandomSearch | OrderedSearch


def _read_search(value: Any) -> Search:
    kind = value.get("kind") if isinstance(value, Mapping) else None
    if kind == "ordered":
        given = schema.read_object(value, {"kind": str, "error": read_probability, "required_time": positive})
        return OrderedSearch(float(given["error"]), given["required_time"])
    if kind != "random":
        raise InputError(f"{quoted(kind)} is not a kind of search.", field="kind", accepted=_SEARCHES)
    rate = schema.read_object(value, {"kind": str, "rate": lambda each: each})["rate"]
    with in_field("rate"):
        return RandomSearch(HazardCurve(read_points(rate)) if isinstance(rate, list) else Exponential(positive(rate)))


def _read_random_job(value: Any) -> tuple[float, float]:
    if not isinstance(value, Mapping):
        return not_negative(value), math.nan
    given = schema.read_object(value, {"mean": not_negative, "sd": not_negative})
    return given["mean"], given["sd"]


class WorkTimeRequest(WithSteps):
    random_jobs = schema.Read(
        lambda value: schema.read_list(value, _read_random_job, 0, MAX_JOBS, "a list of jobs."),
        load_default=list,
        metadata=about('each search for defects: its mean time, or {"mean": ..., "sd": ...}.', type="array"),
    )
    fixed_jobs = arrays.reals("the time of each fixed job.", MAX_JOBS, load_default=list)
    elements = schema.whole_number("how many elements are checked.", 1, 10**9, load_default=None)


class WorkTimeResponse(Worked):
    work_time = number("The mean.")
    random_time = number()
    fixed_time = number()
    sd = number("For independent jobs; null unless every random job has its own.")
    productivity = number("Elements checked per unit of time.")


class Method(Schema):
    preventable_share = schema.share("A, the share of failures that maintenance can prevent.", required=True)
    search = schema.Read(
        _read_search,
        required=True,
        metadata=about(f"{_SEARCHES} A varying rate is a list of [time, rate] pairs.", type="object"),
    )


class EfficiencyRequest(Method, WithSteps, WithPlot):
    duration = schema.real("T_p, the work time.", 0)
    gain = schema.real("instead of duration, the gain W that is wanted.", 1)


class EfficiencyResponse(Worked):
    duration = number()
    detection_probability = number()
    efficiency = number("K_ep")
    gain = number("W, in time between failures; null if no failure is left.")


class PricedMethod(Method):
    duration = schema.real("T_p, the work time.", 0, required=True)
    cost = schema.above_zero("what the method costs.", required=True)


class CompareRequest(WithPlot):
    methods = schema.Read(
        lambda value: schema.read_named(value, lambda each: schema.load(PricedMethod(), each), MAX_METHODS),
        required=True,
        metadata=about("by name, each method's preventable_share, search, duration and cost.", type="object"),
    )


class ComparedSchema(Schema):
    name = fields.String()
    efficiency = number()
    gain = number()
    cost = number()
    gain_per_cost = number("W / cost")
    added_gain_per_cost = number("(W − 1) / cost, by which the methods are ranked: doing nothing has W = 1.")
    beaten_by = fields.List(fields.String(), metadata=about("Methods that gain no less and cost no more."))


class CompareResponse(Worked):
    best = fields.String()
    methods = fields.List(fields.Nested(ComparedSchema))


def work_time(random_jobs: list[tuple[float, float]], fixed_jobs: Any, elements: int | None, steps: bool) -> Any:
    searching, fixed = math.fsum(mean for mean, _ in random_jobs), math.fsum(fixed_jobs)
    total = searching + fixed
    if not total:
        raise InputError("The jobs take no time.", field="random_jobs", accepted="random_jobs, fixed_jobs or both.")
    sd = math.hypot(*(sd for _, sd in random_jobs))
    result: dict[str, Any] = {"work_time": total, "random_time": searching, "fixed_time": fixed, "sd": sd}
    working = [step("T_p = random jobs + fixed jobs = {} + {} = {}", searching, fixed, total)]
    if elements:
        result["productivity"] = elements / total
        working.append(step("Productivity = elements / T_p = {} / {} = {}", elements, total, elements / total))
    return result | ({"steps": working} if steps else {})


@quiet
def _outcome(share: float, search: Search, duration: Any) -> dict[str, Any]:
    found, missed = search.detection(duration)
    gain = np.divide(1, 1 - share + share * missed)
    return {"duration": duration, "detection_probability": found, "efficiency": share * found, "gain": gain}


def efficiency(preventable_share: float, search: Search, steps: bool, plot: bool, **given: float) -> Any:
    share, working = preventable_share, []
    if schema.one_of(given, "duration", "gain") == "duration":
        duration = given["duration"]
    else:
        duration = _time_for(share, search, given["gain"])
        working.append(
            step("W = {} needs K_ep = 1 − 1 / W = {}, so T_p = {}", given["gain"], 1 - 1 / given["gain"], duration)
        )
    result = _outcome(share, search, duration)
    if steps:
        result["steps"] = [
            *working,
            search.working(duration),
            step("K_ep = A · P = {} · {} = {}", share, result["detection_probability"], result["efficiency"]),
            step("W = 1 / (1 − K_ep) = 1 / (1 − {}) = {}", result["efficiency"], result["gain"]),
        ]
    if plot:
        span = np.linspace(
            0, max(2 * duration, 1.2 * search.time_for(0.9 * search.at_best) if search.at_best else 1), 200
        )
        curves = [Curve(span, _outcome(share, search, span)["gain"]), Curve(duration, result["gain"], style="points")]
        result["svg"] = chart("Gain from maintenance", Panel("work time", "gain W", curves, (1, None)))
    return result


def _time_for(share: float, search: Search, gain: float) -> float:
    if gain == 1:
        return 0
    chance = (1 - 1 / gain) / share if share and search.at_best else math.inf
    duration = search.time_for(chance) if chance <= 1 + 1e-12 else math.inf
    if not duration < 1e300:
        most = _outcome(share, search, 1e300)["gain"]
        raise InputError(
            f"No work time gives {show(gain)}.",
            field="gain",
            accepted=f"from 1 to below {show(most)}, the gain when the search has found all that it can.",
        )
    return duration


def compare(methods: Mapping[str, Mapping[str, Any]], plot: bool) -> Any:
    if not methods:
        raise InputError("There is no method.", field="methods", accepted='{"name": {...}, ...}.')
    rows: list[dict[str, Any]] = []
    for name, method in methods.items():
        row = _outcome(method["preventable_share"], method["search"], method["duration"])
        gain, cost = row["gain"], method["cost"]
        rows.append(
            row | {"name": name, "cost": cost, "gain_per_cost": gain / cost, "added_gain_per_cost": (gain - 1) / cost}
        )
    for row in rows:
        no_worse = [each for each in rows if each["gain"] >= row["gain"] and each["cost"] <= row["cost"]]
        row["beaten_by"] = [
            each["name"] for each in no_worse if (each["gain"], each["cost"]) != (row["gain"], row["cost"])
        ]
    rows.sort(key=lambda row: -row["added_gain_per_cost"])
    result = {"best": rows[0]["name"], "methods": rows}
    if plot:
        # Matplotlib leaves a label that begins with _ out of the legend.
        points = [Curve(row["cost"], row["gain"], " " + row["name"][:30], "points") for row in rows]
        highest = max((row["gain"] for row in rows if row["gain"] < math.inf), default=1)
        result["svg"] = chart("Gain against cost", Panel("cost", "gain W", points, (1, 1.25 * highest)))
    return result


_RANDOM = {"preventable_share": 0.7, "duration": 3, "search": {"kind": "random", "rate": 0.5}}
WORK_TIME = Operation(
    name="work-time",
    summary="The work time of maintenance, and its productivity",
    request=WorkTimeRequest,
    response=WorkTimeResponse,
    function=work_time,
    example={
        "random_jobs": [{"mean": 1.5, "sd": 0.4}, {"mean": 0.5, "sd": 0.3}],
        "fixed_jobs": [0.5, 1],
        "elements": 70,
    },
    is_heavy=never_heavy,
)
EFFICIENCY = Operation(
    name="efficiency",
    summary="The chance of finding a defect, efficiency and gain; or the work time for a gain",
    request=EfficiencyRequest,
    response=EfficiencyResponse,
    function=efficiency,
    example=_RANDOM,
    is_heavy=never_heavy,
)
COMPARE = Operation(
    name="compare",
    summary="Methods of maintenance, ranked by gain against cost",
    request=CompareRequest,
    response=CompareResponse,
    function=compare,
    example={
        "methods": {
            "spot checks": _RANDOM | {"cost": 120},
            "checklist": _RANDOM | {"search": {"kind": "ordered", "error": 0.1, "required_time": 4}, "cost": 80},
        }
    },
    is_heavy=never_heavy,
)
