"""Confidence bounds, and the risks of tests."""

from relia.plugin import Plugin
from relia_confidence.characteristic import OC
from relia_confidence.mtbf import MTBF
from relia_confidence.pass_fail import PROPORTION, SUCCESS_RUN
from relia_confidence.plans import PLAN, SAMPLE_SIZE
from relia_confidence.risks import LOT_RISKS, MEAN_TEST, PLAN_RISKS
from relia_confidence.sequential import SEQUENTIAL

plugin = Plugin(
    summary="Confidence bounds and test risks",
    operations=[MTBF, PROPORTION, SUCCESS_RUN, MEAN_TEST, PLAN_RISKS, LOT_RISKS, PLAN, SAMPLE_SIZE, OC, SEQUENTIAL],
)
