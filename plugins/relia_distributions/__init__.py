"""Lifetime laws: their values, and their fit to life data."""

from relia.plugin import Plugin
from relia_distributions.operations.evaluate import EVALUATE, RENEWAL
from relia_distributions.operations.fit import FIT
from relia_distributions.operations.rank import RANK
from relia_distributions.operations.survival import SURVIVAL
from relia_distributions.operations.tables import COUNTS, TABLES

plugin = Plugin(
    summary="Lifetime laws and life data", operations=[EVALUATE, COUNTS, RENEWAL, TABLES, FIT, RANK, SURVIVAL]
)
