"""Reliability block diagrams."""

from relia.plugin import Plugin
from relia_rbd.operations.draw import DRAW
from relia_rbd.operations.lifetime import AVAILABILITY, LIFETIME
from relia_rbd.operations.logic import CUT_SETS, FAULT_TREE, PATH_SETS
from relia_rbd.operations.redundancy import REDUNDANCY
from relia_rbd.operations.reliability import IMPORTANCE, RELIABILITY
from relia_rbd.operations.solve_unknown import SOLVE_UNKNOWN

plugin = Plugin(
    summary="Reliability block diagrams",
    operations=[
        RELIABILITY,
        SOLVE_UNKNOWN,
        LIFETIME,
        AVAILABILITY,
        IMPORTANCE,
        REDUNDANCY,
        CUT_SETS,
        PATH_SETS,
        FAULT_TREE,
        DRAW,
    ],
)
