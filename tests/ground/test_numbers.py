from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from relia import InputError
from relia.numbers import read_number, read_probability, round_half_up


@pytest.mark.parametrize(
    "written",
    [
        *(0.138, np.float64(0.138), "0.138", "0,138", ",138", ".138", "+0.138", " 0,138\n", "0, 138", "00,1380"),
        *("13,8 %", "13.8%", "13,8\u00a0%", "13,800%", "69/500", "0,069 / 0,5", "1.38 e-1", "1,38E-01", "1,380e-1"),
        *(
            "1,38·10^-1",
            "1.38 × 10⁻¹",
            "1,38*10^(-1)",
            "1,38х10^{−1}",
            "1.38e−1",
            "０．１３８",
            "\u200e0,138",
            "0,138 000",
        ),
    ],
)
def test_ways_of_writing_one_number(written):
    assert read_number(written) == Fraction(138, 1000)


@pytest.mark.parametrize("written", ["1.234,5", "1,234.5", "1 234,5", "1\u202f234.5"])
def test_two_marks_leave_no_doubt(written):
    assert read_number(written) == Fraction("1234.5")


def test_a_doubtful_comma_follows_the_locale_and_is_refused_without_one():
    assert read_number("1,234", decimal_mark=",") == Fraction("1.234")
    assert read_number("1,234", decimal_mark=".") == 1234
    assert read_number("1.234", decimal_mark=",") == Fraction("1.234")
    with pytest.raises(InputError, match="decimals or thousands"):
        read_number("1,234")


@pytest.mark.parametrize(
    "written",
    [
        *("0.1.38", "0.138.000", "0,1,3", "1 1/2", "1½", "1/0", "1/2/3", "", "%", ".", "abc", "nan", "inf", "1e999999"),
        *("0x10", "1_0", "0.13 0.14", "--1", "2²", "1" * 101, True, None, [1], float("nan"), float("inf"), 10**400),
    ],
)
def test_what_is_not_a_number_is_refused(written):
    with pytest.raises(InputError):
        read_number(written)


def test_a_percentage_without_its_sign_gets_a_hint():
    with pytest.raises(InputError, match=r'write 0\.95 or "95%"'):
        read_probability(95)


@given(st.text("0123456789.,eE+-−/%^*·x ()⁻¹½", max_size=12), st.sampled_from([None, ",", "."]))
def test_any_text_is_read_or_refused(text, mark):
    try:
        assert isinstance(read_number(text, mark), Fraction)
    except InputError as error:
        assert error.faults[0].accepted


@given(st.floats(-1e300, 1e300).filter(lambda x: x == 0 or abs(x) > 1e-290))
def test_a_printed_float_comes_back(number):
    assert float(read_number(repr(number).replace(".", ","), ",")) == number


def test_halves_round_up():
    assert round_half_up(Fraction("0.12345"), 4) == Fraction("0.1235")
    assert round_half_up(Fraction("0.123449"), 4) == Fraction("0.1234")
