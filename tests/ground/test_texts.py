import pickle
import re
from fractions import Fraction
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

import catalogues
from relia import InputError
from relia.mathml import as_html
from relia.numbers import read_number
from relia.texts import DECIMAL_MARKS, LOCALES, PLACEHOLDER, _, formula, joined, say, write_number


@pytest.mark.parametrize("catalogue", catalogues.SOURCES, ids=lambda path: path.parent.name)
def test_every_text_has_a_serbian_one_with_the_same_values_and_formulas(catalogue):
    serbian = catalogues.translations(catalogue)
    assert set(serbian) == set(catalogues.used(catalogue)), "run `make texts`"
    for english, cyrillic in serbian.items():
        assert re.search("[а-я]", cyrillic, re.IGNORECASE), english
        assert set(PLACEHOLDER.findall(english)) == set(PLACEHOLDER.findall(cyrillic)), english
        assert sorted(english.split("$")[1::2]) == sorted(cyrillic.split("$")[1::2]), english
        assert not re.search("[a-z][а-яђјљњћџ]|[а-яђјљњћџ][a-z]", cyrillic), f"two scripts in one word: {cyrillic}"


def test_latin_is_transliterated_but_a_users_words_are_not():
    text = _("{value} cannot be read as a number.", value="'Љуба $5 {x}'")
    assert text == "'Љуба $5 {x}' cannot be read as a number."
    assert say(text, "sr-Cyrl") == "'Љуба $5 {x}' се не може прочитати као број."
    assert say(text, "sr-Latn") == "'Љуба $5 {x}' se ne može pročitati kao broj."
    assert pickle.loads(pickle.dumps(text)) == text


def test_a_readers_refusal_can_be_translated():
    with pytest.raises(InputError) as caught:
        read_number("1/0")
    assert say(caught.value.message, "sr-Latn").startswith("U '1/0' se deli nulom. Prihvata se: broj kao")


def test_numbers_and_formulas_take_the_locales_mark():
    text = joined(" ", [0.25, 2.5e-4, formula("P1.2 = 1 − 0.75")])
    assert [say(text, locale) for locale in ("en", "sr-Cyrl")] == [
        "0.25 2.5·10⁻⁴ P1.2 = 1 − 0.75",
        "0,25 2,5·10⁻⁴ P1.2 = 1 − 0,75",
    ]


@given(st.integers(-999_999, 999_999), st.integers(-20, 20), st.sampled_from(LOCALES))
def test_a_written_number_reads_back(digits, exponent, locale):
    number = digits * Fraction(10) ** exponent
    assert read_number(write_number(number, locale), DECIMAL_MARKS[locale]) == number


def test_a_formula_is_set_with_fractions_powers_and_roots():
    markup = as_html(formula("e^(−λ · t) / √(T_sr + 1)"), "en")
    [fraction] = ElementTree.fromstring(markup)
    assert [node.tag for node in fraction.iter() if node.tag in ("mfrac", "msup", "msqrt", "msub")] == [
        *("mfrac", "msup", "msqrt", "msub")
    ]
    assert "".join(fraction.itertext()) == "e−λ·tTsr+1"


@given(st.text("<>&\"'()^/√_²₁ab1.,=+−·$ ", max_size=30))
def test_any_formula_gives_well_formed_markup(written):
    markup = str(as_html(joined(" ", [written, formula(written)]), "en")).replace("<wbr>", "")
    tags = {node.tag for node in ElementTree.fromstring(f"<math>{markup}</math>").iter()}
    assert tags <= {"math", "mrow", "mi", "mn", "mo", "mtext", "msub", "msup", "mfrac", "msqrt", "mspace"}
