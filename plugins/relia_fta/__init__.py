"""Fault tree analysis."""

from relia.plugin import Plugin
from relia_fta.operations import OPERATIONS

plugin = Plugin(summary="Fault tree analysis", operations=OPERATIONS)
