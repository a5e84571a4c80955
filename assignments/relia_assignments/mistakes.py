"""The mistakes that several kinds look for. Each kind names the rest itself."""

from relia_assignments.contract import Mistake
from relia_assignments.texts import _

COMPLEMENT = Mistake("r-for-f", _("This looks like the chance of the opposite event, as when R and F are mixed up."))
ROUNDING = Mistake("rounded-early", _("This looks rounded too early or too far. Keep four digits in every step."))
SWAPPED_GROUPS = Mistake("series-parallel-swapped", _("Series and parallel seem to be swapped somewhere."))
SWAPPED_GATES = Mistake("gates-swapped", _("AND and OR seem to be swapped somewhere."))
VOTE_KEPT = Mistake(
    "vote-not-converted", _("How many units must work is not the same as how many must fail. Check the voting group.")
)
REPEATED = Mistake(
    "repeated-event-multiplied", _("An event that occurs in two places seems to be counted as two independent ones.")
)
ADDED = Mistake(
    "added-at-or", _("Probabilities seem to be added at an OR gate. That counts twice the case in which both occur.")
)
NOT_ABSORBED = Mistake("not-absorbed", _("A set or term that contains a smaller one was kept. Apply absorption."))
SIDES = Mistake("one-for-two-sided", _("One-sided and two-sided seem to be mixed up. Check whether α is halved."))
LOCATION = Mistake("location-ignored", _("The location γ seems to be left out."))
