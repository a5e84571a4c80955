"""Reliability block diagrams."""

from relia.plugin import Plugin
from relia_rbd.operations import OPERATIONS

plugin = Plugin(summary="Reliability block diagrams", operations=OPERATIONS)
