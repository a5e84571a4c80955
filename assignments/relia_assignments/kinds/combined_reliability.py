"""Chance failures and wear-out together."""

import relia
from relia_assignments.contract import Mistake
from relia_assignments.mistakes import COMPLEMENT, SWAPPED_GROUPS
from relia_assignments.models import laws
from relia_assignments.models.equipment import about_element, element, per_life
from relia_assignments.parts.numbers import PER_HOUR, Measure
from relia_assignments.texts import _
from relia_assignments.working.givens import LEVEL, Number, Values, is_advanced
from relia_assignments.working.hand import Hand
from relia_assignments.working.kind import calculated_kind
from relia_assignments.working.terms import exp

CHANCE_ALONE = Mistake("wear-hazard-left-out", _("The hazard of wear seems to be left out. Hazards add."))


def work(v: Values, hand: Hand) -> None:
    chance = hand.ask("chance", "R_c", _("The reliability against chance failures"), exp(-v.rate * v.time))
    z = laws.standardised(v, hand, v.time)
    wear = hand.ask("wear", "R_w", _("The reliability against wear"), 1 - hand.phi(z))
    both = 1 - (1 - chance) * (1 - wear) if hand.slips(SWAPPED_GROUPS) else chance * wear
    works = hand.ask("reliability", "R", _("The reliability at $t$"), both, weight=2)
    if is_advanced(v):
        hazard = v.rate if hand.slips(CHANCE_ALONE) else v.rate + laws.normal_density(v.time, v.mean, v.sd) / wear
        hand.ask("hazard", "λ(t)", _("The hazard at $t$"), hazard, PER_HOUR)
        label = _("The reliability of $n$ such units in series")
        hand.ask("in_series", "Rs", label, works**v.units, Measure(is_probability=True, slack=2))


def keys(v: Values) -> dict[str, float]:
    def at_time(*causes: object) -> dict[str, list[float]]:
        law = {"family": "competing", "laws": list(causes)} if causes[1:] else causes[0]
        return relia.calculate("distributions", "evaluate", {"law": law, "times": [v.time]})

    chance, wear = laws.as_law(v, "exponential"), laws.as_law(v, "normal")
    both = at_time(chance, wear)
    return {
        "chance": at_time(chance)["reliability"][0],
        "wear": at_time(wear)["reliability"][0],
        "reliability": both["reliability"][0],
        "hazard": both["hazard"][0],
        "in_series": both["reliability"][0] ** (v.units or 1),
    }


exercise = calculated_kind(
    title=_("Chance and wear together"),
    summary=_("Combine chance failures with wear-out"),
    story=about_element(_("A unit can fail by chance, at a constant rate, or by wear, under the normal law.")),
    givens={
        "level": LEVEL,
        "equipment": element(),
        "rate": Number("λ", _("Constant failure rate"), per_life(0.08, 0.4), "h⁻¹"),
        **laws.normal(),
        "time": Number("t", _("Time of work"), lambda v: (v.mean - 1.9 * v.sd, v.mean + 0.4 * v.sd), "h"),
        "units": Number("n", _("Number of units"), (2, 4), when=is_advanced, is_whole=True, limits=(2, 100)),
    },
    work=work,
    keys=keys,
    mistakes=(SWAPPED_GROUPS, CHANCE_ALONE, COMPLEMENT),
)
