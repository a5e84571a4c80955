"""How much a preventive inspection lengthens the time between failures."""

import relia
from relia_assignments.contract import Mistake
from relia_assignments.mistakes import COMPLEMENT
from relia_assignments.models.equipment import about_element, element
from relia_assignments.parts.numbers import HOURS, PER_HOUR, PLAIN
from relia_assignments.texts import _
from relia_assignments.working.givens import LEVEL, SHARE, Number, Pick, Values, is_advanced
from relia_assignments.working.hand import Hand
from relia_assignments.working.kind import calculated_kind
from relia_assignments.working.terms import call, exp, ln

NO_SHARE = Mistake("share-left-out", _("Only the preventable share of failures can be prevented."))
NO_FIXED_JOBS = Mistake("fixed-jobs-left-out", _("The work time includes the fixed jobs."))
_SEARCHES = {
    "random": _("Defects are searched for at random."),
    "ordered": _("Defects are searched for in a set order."),
}


def _is_random(v: Values) -> bool:
    return bool(v.search == "random")


def _is_ordered(v: Values) -> bool:
    return bool(v.search == "ordered")


def work(v: Values, hand: Hand) -> None:
    jobs = v.random_time if hand.slips(NO_FIXED_JOBS) else v.random_time + v.fixed_time
    time = hand.ask("work_time", "T_p", _("The work time"), jobs, HOURS)
    hand.ask("productivity", "Π", _("Elements checked per hour"), v.elements / time, PER_HOUR)
    finding = 1 - exp(-v.rate * time) if _is_random(v) else (1 - v.error) * call("min", min, time / v.required_time, 1)
    found = hand.ask("detection_probability", "P", _("The chance of finding a defect within the work time"), finding)
    efficiency = hand.ask("efficiency", "K_ep", _("The efficiency"), found if hand.slips(NO_SHARE) else v.share * found)
    hand.ask("gain", "W", _("The gain in time between failures"), 1 / (1 - efficiency), PLAIN)
    if is_advanced(v):
        needed = hand.step(
            "needed", "P₁", _("The chance of finding a defect that $W₁$ needs"), (1 - 1 / v.gain) / v.share
        )
        longer = -ln(1 - needed) / v.rate if _is_random(v) else needed * v.required_time / (1 - v.error)
        hand.ask("duration", "T₁", _("The work time that gives the wanted gain"), longer, HOURS, weight=2)


def keys(v: Values) -> dict[str, float]:
    jobs = {"random_jobs": [v.random_time], "fixed_jobs": [v.fixed_time], "elements": v.elements}
    timed = relia.calculate("pm", "work-time", jobs)
    search = {"kind": v.search} | {name: v[name] for name in ("rate", "error", "required_time") if name in v}
    request = {"preventable_share": v.share, "search": search}
    found = timed | relia.calculate("pm", "efficiency", request | {"duration": timed["work_time"]})
    if is_advanced(v):
        found["duration"] = relia.calculate("pm", "efficiency", request | {"gain": v.gain})["duration"]
    return found


exercise = calculated_kind(
    title=_("Efficiency of maintenance"),
    summary=_("Find the work time, the chance of finding a defect, the efficiency and the gain"),
    story=about_element(_("A crew inspects them, to find defects before they become failures.")),
    givens={
        "level": LEVEL,
        "search": Pick(_("Kind of search"), _SEARCHES),
        "equipment": element(),
        "elements": Number("N", _("Number of units"), (24, 120), is_whole=True, limits=(1, 1e9)),
        "share": Number("A", _("Share of preventable failures"), (0.55, 0.88), limits=SHARE),
        "random_time": Number("T_r", _("Mean time of the random jobs"), (1.2, 3.6), "h"),
        "fixed_time": Number("T_f", _("Time of the fixed jobs"), (0.4, 2.5), "h"),
        "rate": Number("ν", _("Rate of finding defects"), (0.15, 0.55), "h⁻¹", _is_random),
        "error": Number("δ", _("Error of the search"), (0.03, 0.25), when=_is_ordered, limits=SHARE),
        "required_time": Number("T_p0", _("Time that the whole search needs"), (6.2, 9), "h", _is_ordered),
        "gain": Number("W₁", _("Wanted gain"), (1.3, 3.4), when=is_advanced, limits=(1.001, 1000)),
    },
    work=work,
    keys=keys,
    is_sound=lambda v: not v.gain or 1 - 1 / v.gain < 0.97 * v.share * (1 - (v.error or 0)),
    mistakes=(NO_SHARE, NO_FIXED_JOBS, COMPLEMENT),
)
