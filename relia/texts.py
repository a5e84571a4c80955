"""Texts that can say themselves in English and in Serbian.

A template marks formulas with $...$ and values with {name}. Each package has one Serbian catalogue, `sr.po`, in
Cyrillic: every Cyrillic letter has one Latin spelling, while "nj" or "R1" would not convert the other way.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, Self

DECIMAL_MARKS = {"en": ".", "sr-Latn": ",", "sr-Cyrl": ","}
LOCALES = tuple(DECIMAL_MARKS)

_CYRILLIC = "абвгдђежзијклљмнњопрстћуфхцчџш"
_LATIN = "a b v g d đ e ž z i j k l lj m n nj o p r s t ć u f h c č dž š"
TO_LATIN = str.maketrans(dict(zip(_CYRILLIC + _CYRILLIC.upper(), _LATIN.split() + _LATIN.title().split(), strict=True)))
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_DECIMAL_POINT = re.compile(r"(?<![\w.])([0-9]+)\.(?=[0-9])")
PLACEHOLDER = re.compile(r"\{(\w+)\}")


class Piece(NamedTuple):
    text: str
    is_formula: bool


class Text(str):
    """An English string that remembers its template. A value that is a plain string is never translated."""

    _catalogue: "Catalogue | None"
    _template: str
    _values: Mapping[str, Any]

    def __new__(cls, template: str, values: Mapping[str, Any], catalogue: "Catalogue | None" = None) -> Self:
        written = template.replace("$", "")
        if values:
            written = PLACEHOLDER.sub(lambda name: _written(values.get(name[1], name[0]), "en"), written)
        text = super().__new__(cls, written)
        text._catalogue, text._template, text._values = catalogue, template, values
        return text

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)

    def filled(self, **values: Any) -> "Text":
        """For a template that was declared before its values were known."""
        return Text(self._template, {**self._values, **values}, self._catalogue)

    def pieces(self, locale: str) -> Iterator[Piece]:
        template = self._catalogue.translate(self._template, locale) if self._catalogue else self._template
        return _filled(template, self._values, locale)


class Catalogue:
    """A package's translations. Call it to make a text: `_("Find $R({t})$.", t=500)`."""

    def __init__(self, path: Path) -> None:
        self.path = path

    def __call__(self, template: str, /, **values: Any) -> Text:
        return Text(template, values, self)

    def translate(self, template: str, locale: str) -> str:
        """A template that the catalogue lacks stays English."""
        return template if locale == "en" else self._serbian[locale].get(template, template)

    @cached_property
    def _serbian(self) -> dict[str, dict[str, str]]:
        from babel.messages.pofile import read_po

        with self.path.open("rb") as file:
            cyrillic = {str(each.id): str(each.string) for each in read_po(file) if each.id and each.string}
        return {"sr-Cyrl": cyrillic, "sr-Latn": {key: text.translate(TO_LATIN) for key, text in cyrillic.items()}}


_ = Catalogue(Path(__file__).with_name("sr.po"))


def nearest_locale(tag: str) -> str | None:
    """For a browser's or an LMS's language, such as sr-Latn-RS, bs, or Moodle's sr_lt."""
    language, *rest = tag.lower().replace("_", "-").split("-")
    if language == "sr":
        return "sr-Latn" if {"latn", "lt"} & {*rest} else "sr-Cyrl"
    return {"en": "en", "bs": "sr-Latn", "hr": "sr-Latn", "cnr": "sr-Latn"}.get(language)


def pieces(text: str, locale: str) -> Iterable[Piece]:
    return text.pieces(locale) if isinstance(text, Text) else [Piece(text, False)]


def say(text: str, locale: str) -> str:
    return str(text) if locale == "en" else "".join(piece.text for piece in pieces(text, locale))


def formula(written: str) -> Text:
    """A formula, which is the same in every language but for its decimal mark."""
    return Text("${formula}$", {"formula": written})


def joined(separator: str, texts: Iterable[Any]) -> Text:
    values = {str(place): text for place, text in enumerate(texts) if text != ""}
    return Text(separator.join(f"{{{place}}}" for place in values), values)


def write_number(number: float | Fraction, locale: str = "en", digits: int = 10) -> str:
    """As on paper: 0.025, but 2.5·10⁻⁴. Thousands are not grouped, so no mark is ever in doubt."""
    written = f"{float(number) + 0.0:.{digits}g}"
    if written.endswith(("inf", "nan")):
        return written.replace("inf", "∞").replace("nan", "?")
    if number and not 1e-3 <= abs(float(written)) < 1e12:
        mantissa, exponent = f"{float(number):.{digits - 1}e}".split("e")
        written = f"{float(mantissa):.{digits}g}·10{str(int(exponent)).translate(_SUPERSCRIPT)}"
    elif "e" in written:
        written = f"{float(written):.0f}"
    return written.replace("-", "−").replace(".", DECIMAL_MARKS[locale])


@lru_cache(4096)
def _parsed(template: str) -> list[list[str]]:
    """Prose and formulas by turns, and in each, literal text and names of values by turns."""
    return [PLACEHOLDER.split(span) for span in template.split("$")]


def _written(value: Any, locale: str) -> str:
    return value if isinstance(value, str) else write_number(value, locale)


def _filled(template: str, values: Mapping[str, Any], locale: str) -> Iterator[Piece]:
    for place, span in enumerate(_parsed(template)):
        found: list[Piece] = []
        for index, part in enumerate(span):
            value = values.get(part, f"{{{part}}}") if index % 2 else part
            found += value.pieces(locale) if isinstance(value, Text) else [Piece(_written(value, locale), False)]
        if place % 2 == 0:
            yield from found
        else:
            written = "".join(piece.text for piece in found)
            yield Piece(written if locale == "en" else _DECIMAL_POINT.sub(r"\1,", written), True)
