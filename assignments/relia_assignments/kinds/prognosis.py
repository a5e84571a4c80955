"""The inspection period from a parameter that drifts towards failure."""

import relia
from relia.texts import joined
from relia_assignments.contract import Mistake
from relia_assignments.mistakes import COMPLEMENT
from relia_assignments.models.equipment import times
from relia_assignments.models.laws import STANDARDISED
from relia_assignments.parts.numbers import HOURS, Measure
from relia_assignments.texts import _
from relia_assignments.working.givens import LEVEL, Number, Pick, Span, Values, is_advanced
from relia_assignments.working.hand import Hand
from relia_assignments.working.kind import calculated_kind
from relia_assignments.working.terms import sqrt

RESERVES = Mistake("reserves-mixed-up", _("The total and the preventive reserve seem to be mixed up."))
DEVIATIONS_ADDED = Mistake("deviations-added", _("Independent scatters add as variances, not as deviations."))
_WEARING = {
    "lining": _("The brake lining of a hoist wears thinner with use."),
    "brush": _("The carbon brush of a traction motor wears shorter with use."),
    "wall": _("The wall of a slurry pipe wears thinner with use."),
}
_MM = Measure("mm")


def _drift(v: Values) -> float:
    return float((v.initial - v.measured) / v.time)


def _later(v: Values) -> Span:
    life = (v.initial - v.critical) / _drift(v) if v.measured < v.initial else v.time
    return 0.72 * life, 1.05 * life


def work(v: Values, hand: Hand) -> None:
    drift = hand.ask("drift_rate", "K", _("The drift"), (v.initial - v.measured) / v.time, Measure("mm/h"))
    whole = hand.ask("total_reserve", "Δα", _("The total reserve"), v.initial - v.critical, _MM)
    ahead = hand.ask("preventive_reserve", "Δα_pr", _("The preventive reserve"), v.warning - v.critical, _MM)
    hand.ask("period", "T", _("The inspection period"), (whole if hand.slips(RESERVES) else ahead) / drift, HOURS, 2)
    if is_advanced(v):
        grown = v.drift_sd * v.later
        scatter = v.initial_sd + grown if hand.slips(DEVIATIONS_ADDED) else sqrt(v.initial_sd**2 + grown**2)
        scatter = hand.step("scatter", "σ", _("The standard deviation of the size at $t₂$"), scatter, _MM)
        label = _("The reserve that is left at $t₂$, in standard deviations")
        z = hand.step("z", "z", label, (whole - drift * v.later) / scatter, STANDARDISED)
        hand.ask(
            "reliability", "R", _("The reliability at $t₂$"), hand.phi(z), Measure(is_probability=True, slack=2), 2
        )


def keys(v: Values) -> dict[str, float]:
    request = {name: v[name] for name in ("initial", "warning", "critical")} | {"measurements": [[v.time, v.measured]]}
    if is_advanced(v):
        request |= {"initial_sd": v.initial_sd, "drift_sd": v.drift_sd, "times": [v.later]}
    found = relia.calculate("pm", "prognosis", request)
    return found | {"reliability": found["reliability"][0]} if is_advanced(v) else found


exercise = calculated_kind(
    title=_("Prognosis from a drifting parameter"),
    summary=_("Find the drift, the reserves and the inspection period"),
    story=lambda v: joined(" ", [_WEARING[v.equipment], _("Its size falls at a steady rate, and was measured once.")]),
    givens={
        "level": LEVEL,
        "equipment": Pick(_("Equipment"), dict.fromkeys(_WEARING, "")),
        "initial": Number("α₀", _("Size when new"), (12, 36), "mm"),
        "critical": Number("α_kr", _("Critical level"), times("initial", 0.25, 0.45), "mm"),
        "warning": Number("α_pr", _("Warning level"), times("critical", 1.2, 1.55), "mm"),
        "time": Number("t", _("Time of the measurement"), (300, 2400), "h"),
        "measured": Number("α", _("Measured size"), times("initial", 0.76, 0.92), "mm"),
        "initial_sd": Number("σ₀", _("Standard deviation of the size when new"), (0.5, 1.5), "mm", is_advanced),
        "drift_sd": Number(
            "σ_K",
            _("Standard deviation of the drift"),
            lambda v: (0.08 * _drift(v), 0.2 * _drift(v)),
            "mm/h",
            is_advanced,
        ),
        "later": Number("t₂", _("A later time"), _later, "h", is_advanced),
    },
    work=work,
    keys=keys,
    is_sound=lambda v: v.critical < v.warning < v.initial and v.measured < v.initial,
    mistakes=(RESERVES, DEVIATIONS_ADDED, COMPLEMENT),
)
