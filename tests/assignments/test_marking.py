"""Mistakes, errors carried forward and partial credit, on problems small enough to check by hand."""

from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from relia_assignments import grading
from relia_assignments.items import Item

# G2 = 0.0625, G1 = 0.2828, T = 0.1414
LIGHTS = {"gates": {"T": "G1 * P1", "G1": "P2 + G2 + P3", "G2": "P4 * P5"}}
LIGHTS["events"] = {"P1": 0.5, "P2": 0.15, "P3": 0.1, "P4": 0.25, "P5": 0.25}
# R34 = 0.42, R12 = 0.8276, R2 = 0.1379
UNKNOWN = {"diagram": "parallel(parallel(R1, R2), series(R3, R4))", "system_reliability": 0.9}
UNKNOWN["components"] = {"R1": 0.8, "R3": 0.7, "R4": 0.6}
# Its minimal cut sets are {P1}, {P2, P3} and {P2, P4}.
REDUCIBLE = {"tree": "T = G1 * G2; G1 = P1 + P2; G2 = P1 + P3 + P4"}
MTBF = {"level": "basic", "equipment": "radio", "total_time": 7584, "failures": 9, "confidence": 0.95}
OWN = {"probabilities": [0.029, 0.218]}
OWN_TREE = """T = G1 + G2 + G3
G1 = A * G4; G2 = B * C; G3 = D * E; G4 = F + H
A = 0,5; B = 0,029; C = 21,8 %; D = 0.1, E = 0.2, F = 0,3
H = 1/5"""


def marks(kind, problem, answer, points=4, locale="en"):
    return grading.shown(grading.mark(Item(kind).pose(problem), answer, locale, points), locale)


def points(*arguments, **more):
    return {name: part["points"] for name, part in marks(*arguments, **more).items()}


@pytest.mark.parametrize(
    ("kind", "problem", "part", "answer", "mistake"),
    [
        ("tree-probability", {"tree": LIGHTS}, "G1", 0.15 + 0.0625 + 0.1, "added-at-or"),
        ("tree-probability", {"tree": LIGHTS}, "G2", 1 - 0.75**2, "gates-swapped"),
        ("tree-probability", {"tree": LIGHTS}, "T", 0.8586, "r-for-f"),
        ("tree-probability", {"tree": LIGHTS}, "G1", 0.28, "rounded-early"),
        ("tree-probability", {"tree": LIGHTS}, "G1", 0.5, None),
        (
            "tree-probability",
            {"tree": {"gates": {"T": "G1 * G2", "G1": "A + B", "G2": "A + C"}, "events": dict.fromkeys("ABC", 0.2)}},
            "T",
            0.36 * 0.36,
            "repeated-event-multiplied",
        ),
        ("unknown-component", UNKNOWN, "reliability", 0.862, "r-for-f"),
        ("unknown-component", UNKNOWN, "reliability", 0.15, "rounded-early"),
        ("unknown-component", UNKNOWN, "reliability", round(0.8276 / 0.8, 4), "series-parallel-swapped"),
        ("unknown-component", UNKNOWN, "fault_tree", "R1 + R2 + R3 R4", "gates-swapped"),
        ("unknown-component", UNKNOWN, "fault_tree", "R1 R2 R3 R4", "gates-swapped"),
        ("unknown-component", UNKNOWN, "fault_tree", "R1 R3", None),
        (
            "diagram-to-tree",
            {"diagram": "atleast(3, A, B, C, D)"},
            "fault_tree",
            "atleast(3, A,B,C,D)",
            "vote-not-converted",
        ),
        # χ²(0.975; 20) = 34.17, χ²(0.975; 9) = 19.02, χ²(0.95; 18) = 28.87, from a printed table.
        ("mtbf-bounds", MTBF | {"termination": "failure"}, "lower", 15168 / 34.17, "degrees-of-freedom"),
        ("mtbf-bounds", MTBF | {"termination": "time"}, "lower", 481.1, "degrees-of-freedom"),
        ("mtbf-bounds", MTBF | {"termination": "failure"}, "lower", 15168 / 19.02, "degrees-of-freedom-halved"),
        ("mtbf-bounds", MTBF | {"termination": "failure"}, "lower", 15168 / 28.87, "one-for-two-sided"),
        (
            "sample-estimates",
            {"level": "basic", "law": "normal", "equipment": "belt", "times": [100, 200, 300, 400]},
            "variance",
            50_000 / 3,
            "divisor-n-minus-one",
        ),
    ],
)
def test_a_mistake_is_named(kind, problem, part, answer, mistake):
    marked = marks(kind, problem, {part: answer})[part]
    assert (marked["status"], marked.get("mistake"), "hint" in marked) == ("wrong", mistake, bool(mistake))


def test_an_error_costs_once_and_is_carried_forward():
    answer = {"G2": 0.5, "G1": 1 - 0.85 * 0.5 * 0.9, "T": 0.3088}
    assert points("tree-probability", {"tree": LIGHTS}, answer) == {"G2": 0, "G1": 1, "T": 2}
    assert points("tree-probability", {"tree": LIGHTS}, answer | {"T": 0.1414}) == {"G2": 0, "G1": 1, "T": 2}
    assert points("tree-probability", {"tree": LIGHTS}, answer | {"T": 0.32}) == {"G2": 0, "G1": 1, "T": 0}


def test_a_second_mistake_is_named_on_top_of_a_carried_error():
    assert marks("tree-probability", {"tree": LIGHTS}, {"G2": 0.5, "G1": 0.75})["G1"]["mistake"] == "added-at-or"


def test_an_error_is_carried_through_a_gate_with_a_repeated_event():
    gates = {"T": "G1 * G2", "G1": "A + G3", "G2": "A + D", "G3": "B * C"}
    tree = {"gates": gates, "events": dict.fromkeys("ABCD", 0.2)}
    assert marks("tree-probability", {"tree": tree}, {"G3": 0.4, "T": 0.2 + 0.8 * 0.4 * 0.2})["T"]["carried_forward"]


@pytest.mark.parametrize("value", [0, 1, 0.0001, 0.9999, 0.5])
def test_one_number_in_every_field_earns_nothing(value):
    tree = LIGHTS | {"events": LIGHTS["events"] | {"P2": 0.3}}
    earned = points("tree-probability", {"tree": tree}, dict.fromkeys(("G2", "G1", "T"), value))
    assert sum(earned.values()) == 0


@pytest.mark.parametrize(
    ("answer", "earned"),
    [
        ({"reliability": 0.138, "R34": 0.9}, 3),
        ({"reliability": 0.5, "R34": 0.42, "R12": 0.8276}, 1.5),
        ({"R34": "0,42"}, 0.75),
        # Each later line follows from the wrong R34.
        ({"R34": 0.3, "R12": 0.8571, "reliability": 0.2855}, 1.5),
        ({"R12": 0.9, "reliability": 0.5}, 0.75),
        ({"R34": 0.1, "R12": 0.1, "reliability": 0.1}, 0),
    ],
)
def test_steps_earn_at_most_half(answer, earned):
    assert sum(points("unknown-component", UNKNOWN, answer, points=5).values()) == earned


@pytest.mark.parametrize(
    "answer",
    [
        "{P1}, {P2, P3}, {P2, P4}",
        "P1, (P2,P3), [P4 P2].",
        "p1 + p2*p3 + p2·p4",
        "T = P1 + P2 P3 + P2 P4",
        "P1, P2P3, P2P4",
        "P1; P2, P3; P2, P4",
        "1) Р1\r\n2) Р2 Р3\r\n3) Р2 и Р4",
        "MSP1 = {P1}\nMSP2 = {P2; P3}\nMSP3 = {P2; P4}",
        "- P1\n- P2 P3\n- P2 P4\n- P3 P2",
        [["P1"], ["P3", "P2"], "P2 * P4"],
    ],
)
def test_cut_sets_as_students_write_them(answer):
    assert (
        marks("minimal-cut-sets", REDUCIBLE, {"cut_sets": answer})["cut_sets"]["read_as"] == "{P1}, {P2, P3}, {P2, P4}"
    )


@pytest.mark.parametrize(
    "answer", ["P1, P2, P3", "P2, P3\nP2 P4", "P1 + P2 * (P3 + P4)", "{P1}, {P9}", "{}", "not P1", 5, [[1]]]
)
def test_cut_sets_that_cannot_be_read(answer):
    assert marks("minimal-cut-sets", REDUCIBLE, {"cut_sets": answer})["cut_sets"]["status"] == "unreadable"


def test_cut_sets_earn_one_by_one_and_listing_everything_does_not_pay():
    everything = [list(each) for size in (1, 2, 3, 4) for each in combinations(["P1", "P2", "P3", "P4"], size)]
    answers = {"{P1}": 1, "{P1} {P2 P3}": 2, "{P1} {P2 P3} {P2 P4} {P1 P2}": 2, "{P1} {P2}": 0, "{P1} {P1} {P1}": 1}
    for answer, earned in [*answers.items(), (everything, 0), (everything[:10], 0)]:
        assert points("minimal-cut-sets", REDUCIBLE, {"cut_sets": answer}, points=3) == {"cut_sets": earned}


@pytest.mark.parametrize(
    ("answer", "earned"),
    [
        ("P1 + P2 P3 + P2 P4", 4),
        ("T = P2 (P4 + P3) + P1", 4),
        ("P1 + P1 P3 + P1 P4 + P2 P1 + P2 P3 + P2 P4", 2),
        ("P1 P1 + P2 P3 + P2 P4", 2),
        ("(P1 + P2) (P1 + P3 + P4)", 0),
        ("(P4 + P3 + P1) (P2 + P1) (P2 + P1)", 0),
        ("P1 + P2 P3", 0),
    ],
)
def test_a_reduction_must_be_equivalent_and_complete(answer, earned):
    assert points("boolean-reduction", REDUCIBLE, {"reduced": answer}) == {"reduced": earned}


@pytest.mark.parametrize(
    ("answer", "status"),
    [
        ("series(P1, parallel(P2, P3))", "correct"),
        ("Редна(паралелна(р3; р2); р1)", "correct"),
        ("paralelno(redno(P1, P2), redno(P1, P3))", "correct"),
        (
            {"network": {"source": "a", "sink": "c", "links": [["a", "b", "P1"], ["b", "c", "P2"], ["c", "b", "P3"]]}},
            "correct",
        ),
        ("parallel(P1, series(P2, P3))", "wrong"),
        ("series(P1, standby(P2, P3))", "unreadable"),
        ("series(P1, P7)", "unreadable"),
    ],
)
def test_a_diagram_is_right_in_any_shape(answer, status):
    assert marks("tree-to-diagram", {"tree": "P1 + P2 * P3"}, {"diagram": answer})["diagram"]["status"] == status


def test_an_own_tree_is_checked_against_itself_and_the_words_wait():
    top = 1 - (1 - 0.5 * 0.44) * (1 - 0.029 * 0.218) * (1 - 0.02)
    answer = {"tree": OWN_TREE, "probability": round(top, 4), "description": "Lift", "comment": ""}
    found = marks("own-tree", OWN, answer, points=5)
    assert [(part["status"], part["points"]) for part in found.values()] == [
        *[("correct", 2), ("correct", 1), ("pending", 0), ("blank", 0)]
    ]
    assert (
        marks("own-tree", OWN, answer | {"probability": 0.22 + 0.0063 + 0.02 + 0.03})["probability"]["mistake"]
        == "added-at-or"
    )
    assert points("own-tree", OWN, {"probability": round(top, 4)})["probability"] == 0


@pytest.mark.parametrize(
    ("old", "new", "missed"),
    [
        ("; G4 = F + H", "; G4 = 0,4", "levels"),
        ("G2 = B * C", "G2 = B * C * 1", None),
        ("G3 = D * E", "G3 = D * B", "second level"),
        ("+", "*", "both AND and OR"),
        ("0,029", "0,03", "0.029; 0.218"),
    ],
)
def test_each_demand_of_the_rubric_counts(old, new, missed):
    tree = marks("own-tree", OWN, {"tree": OWN_TREE.replace(old, new)}, points=5)["tree"]
    assert (tree["points"], missed in tree["feedback"]) == (1.6, True) if missed else tree["status"] == "unreadable"


@pytest.mark.parametrize(
    ("answer", "status"),
    [
        *[
            (each, "correct")
            for each in ("1.2e-3", "1,2·10⁻³ h⁻¹", "0,0012 1/h", "0.0012/h", "λ = 0,0012 [1/h]", "0,0012 по сату")
        ],
        *[(each, "unreadable") for each in ("0.0012 h", "0.0012 km")],
    ],
)
def test_the_right_unit_may_follow_a_number(answer, status):
    problem = {
        "level": "basic",
        "law": "weibull",
        "equipment": "belt",
        "shape": 2,
        "scale": 1000,
        "time": 600,
        "floor": 0.9,
    }
    assert marks("law-values", problem, {"hazard": answer})["hazard"]["status"] == status


def test_feedback_and_refusals_are_in_the_students_script():
    answer = {"reliability": "0,862", "fault_tree": "R1 * (R2"}
    found = marks("unknown-component", UNKNOWN, answer, locale="sr-Latn")
    assert found["reliability"]["feedback"] == "0,862 nije tačna vrednost."
    assert found["reliability"]["hint"].startswith("Ovo liči na verovatnoću suprotnog")
    assert "zagrada nije zatvorena. Prihvata se: jednačina" in found["fault_tree"]["feedback"]


@given(st.integers(1, 100_000).map(lambda n: n / 100))
def test_the_parts_add_up_to_the_exercises_points(full_marks):
    task = Item("tree-probability").pose({"tree": LIGHTS})
    assert round(sum(grading.shares(task, full_marks).values()), 9) == full_marks
