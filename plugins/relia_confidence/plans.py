"""The smallest test that meets both risks."""

import math
from typing import Any

import numpy as np
from marshmallow import fields
from scipy import special

from relia import schema
from relia.errors import InputError, LimitError
from relia.plugin import Operation, never_heavy
from relia.schema import about
from relia.worked import WithPlot, number
from relia_confidence import characteristic
from relia_confidence import fields as shared
from relia_confidence.acceptance import SLACK, MeanTest, by_defectives, by_failures, first_that
from relia_confidence.fields import MAX_COUNT, BothRisks, Fractions, RisksResponse, check_risks

MAX_ACCEPT = 10_000


class PlanRequest(BothRisks, WithPlot):
    mtbf_good = shared.mtbf_good(required=True)
    mtbf_bad = shared.mtbf_bad(required=True)


class PlanResponse(RisksResponse):
    accept = fields.Integer(metadata=about("The most failures that still pass."))
    duration = number("The operating time of all units together.")


class SampleSizeRequest(BothRisks, Fractions, WithPlot):
    kind = schema.choice("mean or attributes.", ("mean", "attributes"), required=True)
    limit = schema.real("for mean, the worst mean that is still good.")
    mean_bad = schema.real("for mean, the mean that should be rejected.")
    sd = schema.above_zero("for mean, the standard deviation of one unit.")
    lot_size = shared.lot_size()


class SampleSizeResponse(RisksResponse):
    sample_size = fields.Integer()
    threshold = number("For mean: on the sample mean.")
    accept = fields.Integer(metadata=about("For attributes: the most defectives that still pass."))


def plan(producer_risk: float, consumer_risk: float, mtbf_good: float, mtbf_bad: float, plot: bool) -> Any:
    """The consumer's risk sets the duration for each acceptance number; the producer's falls as that number grows."""
    schema.check_below({"mtbf_bad": mtbf_bad, "mtbf_good": mtbf_good}, "mtbf_bad", "mtbf_good")
    check_risks(producer_risk, consumer_risk)

    def duration(accept: Any) -> Any:
        return mtbf_bad * special.gammainccinv(accept + 1, consumer_risk)

    def risk(accept: Any) -> Any:
        return by_failures(duration(accept), accept, mtbf_good).q

    [accept] = first_that(lambda each: risk(each) <= producer_risk * SLACK, 0, MAX_COUNT).tolist()
    if accept > MAX_COUNT:
        raise _too_close()
    result = {
        "accept": accept,
        "duration": duration(accept),
        "producer_risk": risk(accept),
        "consumer_risk": consumer_risk,
    }
    return result | ({"svg": characteristic.of_durations([duration(accept)], [accept]).svg()} if plot else {})


def sample_size(kind: str, producer_risk: float, consumer_risk: float, plot: bool, **given: Any) -> Any:
    check_risks(producer_risk, consumer_risk)
    if kind == "mean":
        schema.check_fields(given, "the kind mean", ("limit", "mean_bad", "sd"))
        return _for_a_mean(producer_risk, consumer_risk, plot, **given)
    schema.check_fields(given, "the kind attributes", ("fraction_good", "fraction_bad"), ("lot_size",))
    schema.check_below(given, "fraction_good", "fraction_bad")
    for name in ("fraction_good", "fraction_bad"):
        characteristic.check_fractions(given[name], given.get("lot_size"), name)
    return _for_attributes(producer_risk, consumer_risk, plot, **given)


def _for_a_mean(producer: float, consumer: float, plot: bool, limit: float, mean_bad: float, sd: float) -> Any:
    if mean_bad == limit:
        raise InputError("It is the limit itself.", field="mean_bad", accepted="a mean on the bad side of the limit.")
    root = -float(special.ndtri(producer) + special.ndtri(consumer)) * sd / abs(mean_bad - limit)
    if root > math.sqrt(MAX_COUNT):
        raise _too_close()
    test = MeanTest(limit, sd, max(1, math.ceil(root * root / SLACK)), producer, 1 if mean_bad > limit else -1)
    result = {
        "sample_size": test.n,
        "threshold": test.threshold,
        "producer_risk": producer,
        "consumer_risk": test.chance(mean_bad).p,
    }
    return result | ({"svg": characteristic.of_means([test]).svg()} if plot else {})


def _for_attributes(
    producer: float, consumer: float, plot: bool, fraction_good: float, fraction_bad: float, lot_size: int | None = None
) -> Any:
    """Each acceptance number is tried in turn: with whole samples, the producer's risk does not fall steadily."""
    most = lot_size or MAX_COUNT
    last = min(MAX_ACCEPT, most - 1)
    for start in range(0, last + 1, 25):
        accepts = np.arange(start, min(start + 24, last) + 1)
        sizes = first_that(
            lambda n, c=accepts: by_defectives(n, c, fraction_bad, lot_size).p <= consumer * SLACK,  # type: ignore[misc]
            accepts + 1,
            most,
        )
        risks = by_defectives(np.minimum(sizes, most), accepts, fraction_good, lot_size).q
        for place in np.flatnonzero((sizes <= most) & (risks <= producer * SLACK))[:1]:
            size, accept = int(sizes[place]), int(accepts[place])
            result = {
                "sample_size": size,
                "accept": accept,
                "producer_risk": risks[place],
                "consumer_risk": by_defectives(size, accept, fraction_bad, lot_size).p,
            }
            return result | ({"svg": characteristic.of_samples([size], [accept], lot_size).svg()} if plot else {})
        if sizes[-1] > most:
            break
    raise _too_close()


def _too_close() -> LimitError:
    return LimitError(
        f"Good and bad are too close to tell apart within {MAX_COUNT:,} units or failures "
        f"(or {MAX_ACCEPT:,} defectives in a sample). Move them apart, or allow larger risks."
    )


PLAN = Operation(
    name="plan",
    summary="The shortest fixed-length MTBF test that meets both risks",
    request=PlanRequest,
    response=PlanResponse,
    function=plan,
    example={"mtbf_good": 2000, "mtbf_bad": 1000, "producer_risk": 0.1, "consumer_risk": 0.1},
    is_heavy=never_heavy,
)
SAMPLE_SIZE = Operation(
    name="sample-size",
    summary="The smallest sample that meets both risks",
    request=SampleSizeRequest,
    response=SampleSizeResponse,
    function=sample_size,
    example={
        "kind": "attributes",
        "fraction_good": 0.01,
        "fraction_bad": 0.06,
        "producer_risk": 0.05,
        "consumer_risk": 0.1,
    },
    is_heavy=lambda arguments: arguments["kind"] == "attributes",
)
