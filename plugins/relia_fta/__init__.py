"""Fault tree analysis."""

from relia.plugin import Plugin
from relia_fta.operations.cut_sets import CUT_SETS
from relia_fta.operations.output import DRAW, EXPORT
from relia_fta.operations.quantify import IMPORTANCE, PROBABILITY, UNCERTAINTY
from relia_fta.operations.teaching import DIAGRAM, EQUIVALENT, REDUCE, TRUTH_TABLE

plugin = Plugin(
    summary="Fault tree analysis",
    operations=[PROBABILITY, CUT_SETS, IMPORTANCE, UNCERTAINTY, EQUIVALENT, REDUCE, TRUTH_TABLE, DIAGRAM, DRAW, EXPORT],
)
