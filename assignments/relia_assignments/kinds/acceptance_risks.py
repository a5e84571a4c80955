"""The producer's and the consumer's risk of an acceptance test."""

from collections.abc import Callable

import relia
from relia_assignments.contract import Mistake
from relia_assignments.mistakes import COMPLEMENT, SIDES
from relia_assignments.parts.numbers import PROBABILITY, Measure
from relia_assignments.texts import _
from relia_assignments.working.givens import LEVEL, SHARE, Number, Pick, Span, Values, is_advanced
from relia_assignments.working.hand import Hand, significant
from relia_assignments.working.kind import calculated_kind
from relia_assignments.working.terms import Term, combinations, sqrt, total

NO_ROOT = Mistake("sample-size-ignored", _("The mean of a sample scatters less than one value does. Use $σ / √n$."))
WITH_REPLACEMENT = Mistake("lot-taken-as-endless", _("The lot is finite, so the binomial law does not hold."))
_TESTS = {
    "mean": _(
        "A maker delivers relays, whose switching time is normal. A lot is good while its mean is at most $μ₀$, "
        "and is accepted if the mean of a sample is at most $k$."
    ),
    "lot": _(
        "A maker delivers relays in lots. A sample is drawn without replacement, and the lot is accepted "
        "if at most $c$ of them are defective."
    ),
}
# The table's 1.64 or 1.65 for 1.645 moves the risk by itself.
_FROM_TWO_TABLES = Measure(is_probability=True, slack=2.5)


def _test_is(test: str) -> Callable[[Values], bool]:
    return lambda v: v.test == test


def _count(symbol: str, label: str, span: Span | Callable[[Values], Span], least: int = 1, most: int = 1000) -> Number:
    return Number(symbol, label, span, when=_test_is("lot"), is_whole=True, limits=(least, most))


def is_sound(v: Values) -> bool:
    if v.test == "mean":
        return bool(v.bad_mean > v.limit)
    return bool(v.accept < v.good < v.bad and v.accept < v.sample_size <= v.lot_size - v.bad)


def work(v: Values, hand: Hand) -> None:
    if v.test == "lot":
        return _count_defectives(v, hand)
    spread = v.sd if hand.slips(NO_ROOT) else v.sd / sqrt(v.sample_size)
    spread = hand.step("spread", "s", _("The standard deviation of the sample's mean"), spread, Measure("ms"))
    tail = v.risk / 2 if hand.slips(SIDES) else v.risk
    # One per cent of the threshold would be most of its distance from the limit.
    fine = Measure("ms", absolute=significant(0.04 * v.sd.value / v.sample_size.value**0.5, 1))
    threshold = hand.ask("threshold", "k", _("The threshold"), v.limit + hand.quantile(1 - tail) * spread, fine)
    hand.ask(
        "consumer_risk", "β", _("The consumer's risk"), hand.phi((threshold - v.bad_mean) / spread), _FROM_TWO_TABLES
    )
    return None


def _count_defectives(v: Values, hand: Hand) -> None:
    def acceptance(defective: Term) -> Term:
        counts, share = range(v.accept.value + 1), defective / v.lot_size
        if hand.slips(WITH_REPLACEMENT):
            return total(combinations(v.sample_size, k) * share**k * (1 - share) ** (v.sample_size - k) for k in counts)
        ways = total(
            combinations(defective, k) * combinations(v.lot_size - defective, v.sample_size - k) for k in counts
        )
        return ways / combinations(v.lot_size, v.sample_size)

    accepted = hand.step(
        "accepted", "P_a", _("The chance that a good lot is accepted"), acceptance(v.good), PROBABILITY
    )
    hand.ask("producer_risk", "α", _("The producer's risk"), 1 - accepted)
    hand.ask("consumer_risk", "β", _("The consumer's risk"), acceptance(v.bad))


def keys(v: Values) -> dict[str, float]:
    if v.test == "lot":
        plan = {name: v[name] for name in ("lot_size", "sample_size", "accept")}
        return relia.calculate("confidence", "lot-risks", plan | {"defectives_good": v.good, "defectives_bad": v.bad})
    request = {"limit": v.limit, "sd": v.sd, "n": v.sample_size, "producer_risk": v.risk, "true_means": [v.bad_mean]}
    found = relia.calculate("confidence", "mean-test", request)
    return {"threshold": found["threshold"], "consumer_risk": found["acceptance"][0]}


def _bad_mean(v: Values) -> Span:
    spread = v.sd / v.sample_size**0.5
    return v.limit + 2 * spread, v.limit + 4.1 * spread


exercise = calculated_kind(
    title=_("Risks of a test"),
    summary=_("Find the producer's and the consumer's risk of an acceptance test"),
    story=lambda v: _("A buyer tests each delivery before accepting it."),
    givens={
        "level": LEVEL,
        "test": Pick(_("Kind of test"), _TESTS, lambda v: ["lot" if is_advanced(v) else "mean"]),
        "lot_size": _count("N", _("Size of the lot"), (30, 60)),
        "sample_size": Number(
            "n", _("Size of the sample"), lambda v: (6, 14) if v.lot_size else (9, 40), is_whole=True, limits=(2, 500)
        ),
        "accept": _count("c", _("Acceptance number"), (1, 1), 0, 5),
        "good": _count("D₀", _("Defectives in a good lot"), (2, 4)),
        "bad": _count("D₁", _("Defectives in a bad lot"), lambda v: (0.2 * v.lot_size, 0.4 * v.lot_size)),
        "limit": Number("μ₀", _("The highest good mean"), (12, 40), "ms", _test_is("mean")),
        "sd": Number("σ", _("Standard deviation"), (1.5, 5), "ms", _test_is("mean")),
        "risk": Number(
            "α",
            _("The producer's risk"),
            (0.01, 0.1),
            "",
            _test_is("mean"),
            limits=SHARE,
            among=(0.01, 0.025, 0.05, 0.1),
        ),
        "bad_mean": Number("μ₁", _("The mean of a bad lot"), _bad_mean, "ms", _test_is("mean")),
    },
    work=work,
    keys=keys,
    is_sound=is_sound,
    mistakes=(NO_ROOT, SIDES, WITH_REPLACEMENT, COMPLEMENT),
)
