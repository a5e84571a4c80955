import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracles
from relia import InputError
from relia.boolean.equations import parse_equation, write_equation
from relia.boolean.formula import Gate, events, holds
from relia.names import KnownNames
from relia_fta.notation import read_tree


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("A B + C", "A * B + C"),
        ("A·(B+C)", "A * (B + C)"),
        ("A[B ∨ C]", "A * (B + C)"),
        ("A and B OR not C", "A * B + not C"),
        ("A i B ili ne C", "A * B + not C"),
        ("A И B или НЕ C", "A * B + not C"),
        ("A + B xor C * D", "A + B xor C * D"),
        ("(A+B)' ~C", "not (A + B) * not C"),
        ("OR(A, and(B, C))", "A + B * C"),
        ("A OR (B && C)", "A + B * C"),
        ("atleast(2, A, B + C, D)", "atleast(2, A, B + C, D)"),
        ("inhibit(A, B)", "A * B"),
        ("H + I + X", "H + I + X"),
        ("I * A", "I * A"),
        ("A X B", "A * X * B"),
        ('"pump 1" + pump-2 + "or"', '"pump 1" + pump-2 + "or"'),
        ("A * 1 + 0", "A * 1 + 0"),
    ],
)
def test_reading(typed, meant):
    assert write_equation(parse_equation(typed)) == meant


@pytest.mark.parametrize(
    ("typed", "meant"), [("r1R2+R3", "R1 * R2 + R3"), ("~R1R2", "not R1 * R2"), ("R1 x (R2+R3)", "R1 * (R2 + R3)")]
)
def test_reading_with_known_names(typed, meant):
    assert write_equation(parse_equation(typed, KnownNames(["R1", "R2", "R3"]))) == meant


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("A + * B", r"'\*' is not expected at position 5"),
        ("A ^ B", "position 3"),
        ("(A + B", "bracket is not closed"),
        ("A +", "name is missing"),
        ("A I B", "could be the event or the word"),
        ("atleast(3, A, B)", "from 1 to 2"),
        ("atleast(A, B)", "cannot ask for 'A'"),
    ],
)
def test_errors_give_the_place(typed, cause):
    with pytest.raises(InputError, match=cause):
        parse_equation(typed, KnownNames("ABI"))


@given(oracles.trees)
def test_what_is_written_reads_back_the_same(tree):
    again = parse_equation(write_equation(read_tree(tree).formula))
    assert all(holds(again, true) == oracles.value(tree, true) for true in oracles.states(events(again)))


@given(st.lists(st.sampled_from([*"AB+*()~',\" 012=", " i ", "not", "atleast", "or"]), max_size=9).map("".join))
def test_any_text_is_read_or_refused(text):
    try:
        assert isinstance(parse_equation(text), Gate | str)
    except InputError as error:
        assert error.faults[0].accepted


def test_depth_is_no_limit():
    text = "not (A + " * 5000 + "B" + ")" * 5000
    assert write_equation(parse_equation(text)) == text
