import pytest

from relia import InputError
from relia.names import KnownNames, did_you_mean, natural_order


@pytest.mark.parametrize(
    ("typed", "known", "meant"),
    [
        ("r1", ["R1"], ["R1"]),
        ("R_1", ["R1"], ["R1"]),
        ("R₁", ["R1"], ["R1"]),
        ("Р1", ["R1"], ["R1"]),  # Cyrillic, by its sound
        ("Р1", ["P1"], ["P1"]),  # Cyrillic, by its look
        ("В", ["A", "B"], ["B"]),
        ("пумпа", ["pumpa"], ["pumpa"]),
        ("a", ["a", "A"], ["a"]),
        ("r1R2r10", ["R1", "R2", "R10"], ["R1", "R2", "R10"]),
        ("R12", ["R1", "R2"], []),
    ],
)
def test_matching(typed, known, meant):
    assert KnownNames(known).resolve(typed) == meant


@pytest.mark.parametrize(
    ("typed", "known"), [("Р1", ["P1", "R1"]), ("AB", ["Ab", "aB"]), ("ABC", ["A", "AB", "BC", "C"])]
)
def test_a_doubtful_name_is_refused(typed, known):
    with pytest.raises(InputError, match="could mean"):
        KnownNames(known).resolve(typed)


def test_nearest_name():
    assert did_you_mean("vlave", ["motor", "Valve"]) == " Did you mean 'Valve'?"
    assert did_you_mean("xyz", ["motor"]) == ""


def test_numbers_in_names_sort_by_value():
    assert sorted(["R10", "R2", "A"], key=natural_order) == ["A", "R2", "R10"]
