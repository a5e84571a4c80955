"""Preventive maintenance."""

from relia.plugin import Plugin
from relia_pm.cost import COST_OF_RELIABILITY
from relia_pm.efficiency import COMPARE, EFFICIENCY
from relia_pm.interval import INTERVAL
from relia_pm.lives import FAILURE_MIX, RENEWED
from relia_pm.prognosis import PROGNOSIS
from relia_pm.work_time import WORK_TIME

plugin = Plugin(
    summary="Preventive maintenance",
    operations=[PROGNOSIS, FAILURE_MIX, WORK_TIME, EFFICIENCY, COMPARE, INTERVAL, RENEWED, COST_OF_RELIABILITY],
)
