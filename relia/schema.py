"""Checking a request against its marshmallow schema, with faults that say what to change."""

from collections.abc import Callable, Collection, Iterator, Mapping
from fractions import Fraction
from typing import Any, TypeVar

from marshmallow import Schema, ValidationError, fields, post_load, validate

from relia.errors import Fault, InputError, in_field, listed, quoted
from relia.names import did_you_mean, read_name
from relia.numbers import positive, read_number, read_probability, read_real, show
from relia.texts import _

T = TypeVar("T")
# Squares and products of such numbers are still floats.
MAX_REAL = 1e100
NUMBER_OR_TEXT = {"type": ["number", "string"]}


def load(schema: Schema, data: Any) -> Any:
    """What `schema` makes of `data`; raises InputError."""
    try:
        return schema.load(data)
    except ValidationError as error:
        raise InputError.of(_faults(error.messages, schema)) from None


class Checked(Schema):
    """A schema whose loaded fields pass through `build`, which may raise InputError about any of them."""

    def build(self, given: dict[str, Any]) -> Any:
        raise NotImplementedError

    @post_load
    def _build(self, given: dict[str, Any], **context: Any) -> Any:
        try:
            return self.build(given)
        except InputError as error:
            raise ValidationError(list(error.faults)) from None


def about(description: str, **json_schema: Any) -> dict[str, Any]:
    """A field's metadata. The description serves the OpenAPI document and the error messages alike."""
    return {"description": description, **json_schema}


class Read(fields.Field[Any]):
    """A field whose value passes through a reader: a function that raises InputError on bad input."""

    def __init__(
        self, reader: Callable[[Any], Any], writer: Callable[[Any], Any] | None = None, **options: Any
    ) -> None:
        super().__init__(**options)
        self.reader, self.writer = reader, writer

    def _deserialize(self, value: Any, attr: Any, data: Any, **kwargs: Any) -> Any:
        try:
            return self.reader(value)
        except InputError as error:
            raise ValidationError(list(error.faults)) from None

    def _serialize(self, value: Any, attr: Any, obj: Any, **kwargs: Any) -> Any:
        return self.writer(value) if self.writer and value is not None else value


def probability(description: str, **options: Any) -> Read:
    """An exact probability, given as a number or as text such as "0,8" or "95%"."""
    return Read(read_probability, float, metadata=about(description, **NUMBER_OR_TEXT), **options)


def real(description: str, least: float = -MAX_REAL, most: float = MAX_REAL, **options: Any) -> Read:
    return Read(lambda value: read_real(value, least, most), metadata=about(description, **NUMBER_OR_TEXT), **options)


def above_zero(description: str, **options: Any) -> Read:
    return Read(positive, metadata=about(description, **NUMBER_OR_TEXT), **options)


def share(description: str, ends: bool = True, **options: Any) -> Read:
    """A probability as a float. Without `ends`, as for a risk, it is neither 0 nor 1."""

    def read(value: Any) -> float:
        number = float(read_probability(value))
        if not ends and not 1e-100 < number < 1:
            raise InputError(f"{quoted(value)} is an end of the range.", accepted="a number above 0 and below 1.")
        return number

    return Read(read, metadata=about(description, **NUMBER_OR_TEXT), **options)


def confidence(**options: Any) -> Read:
    def read(value: Any) -> float:
        level = float(read_probability(value))
        if not 0.001 <= level < 1:
            raise InputError(
                f"{quoted(value)} is out of range.", accepted="a level from 0.001 to below 1, such as 0.95."
            )
        return level

    return Read(read, metadata=about("the confidence level 1 − α, such as 0.95.", **NUMBER_OR_TEXT), **options)


def notes() -> fields.List[str]:
    return fields.List(fields.String(), metadata=about("What was taken for granted or left aside."))


def seed() -> Read:
    return whole_number("the same seed gives the same result.", 0, 2**63, load_default=0)


def whole_number(description: str, least: int, most: int, **options: Any) -> Read:
    def read(value: Any) -> int:
        number = read_number(value)
        if number.denominator != 1 or not least <= number <= most:
            raise InputError(
                _("{value} is out of range.", value=quoted(value)),
                accepted=_("a whole number from {least} to {most}.", least=least, most=str(most)),
            )
        return int(number)

    return Read(read, metadata=about(description, type="integer", minimum=least, maximum=most), **options)


def text(description: str, longest: int = 200, **options: Any) -> fields.String:
    def check(value: str) -> None:
        if not value.strip() or len(value) > longest:
            cause = (
                _("The text is longer than {most} characters.", most=longest)
                if value.strip()
                else _("The text is empty.")
            )
            raise ValidationError([Fault("", cause)])

    return fields.String(validate=check, metadata=about(description, minLength=1, maxLength=longest), **options)


def choice(description: str, choices: tuple[str, ...], **options: Any) -> fields.String:
    """In any letter case."""
    spellings = {each.lower(): each for each in choices}

    def as_listed(value: Any) -> Any:
        return spellings.get(value.strip().lower(), value) if isinstance(value, str) else value

    return fields.String(pre_load=as_listed, validate=validate.OneOf(choices), metadata=about(description), **options)


def flag(description: str, default: bool = False) -> fields.Boolean:
    return fields.Boolean(load_default=default, metadata=about(description))


def read_named(value: Any, reader: Callable[[Any], Any], most: int) -> dict[str, Any]:
    """An object of name: value pairs, with each fault blamed on its name."""
    if not isinstance(value, Mapping):
        raise InputError(f"{quoted(value)} is not an object.", accepted='{"name": value, ...}.')
    if len(value) > most:
        raise InputError(f"There are {len(value):,} entries.", accepted=f"up to {most:,}.")
    named = {}
    for name, item in value.items():
        read_name(name)
        with in_field(name):
            named[name] = reader(item)
    return named


def read_list(value: Any, reader: Callable[[Any], T], least: int, most: int, accepted: str) -> list[T]:
    """A list, with each fault blamed on its position."""
    check_list(value, least, most, accepted)
    items = []
    for position, item in enumerate(value):
        with in_field(str(position)):
            items.append(reader(item))
    return items


def check_list(value: Any, least: int, most: int, accepted: str) -> None:
    if not isinstance(value, list | tuple) and not getattr(value, "ndim", 0):
        raise InputError(f"{quoted(value)} is not a list.", accepted=accepted)
    if len(value) > most:
        raise InputError(f"There are {len(value):,} entries, and the limit is {most:,}.", accepted=accepted)
    if len(value) < least:
        cause = f"There are {len(value)} entries, and {least} are needed." if len(value) else "The list is empty."
        raise InputError(cause, accepted=accepted)


def read_object(
    value: Any, readers: Mapping[str, Callable[[Any], Any]], optional: Collection[str] = ()
) -> dict[str, Any]:
    """The fields that are given, in the order of `readers`. Much quicker than a schema, for many small objects."""

    def refusal(cause: str, field: str = "") -> InputError:
        names = (f"{name} (optional)" if name in optional else name for name in readers)
        return InputError(cause, field=field, accepted=f"an object with {listed(names, 30)}.")

    if not isinstance(value, Mapping):
        raise refusal(f"{quoted(value)} is not an object.")
    for name in value:
        if name not in readers:
            raise refusal(f"There is no such field.{did_you_mean(str(name), readers)}", str(name)[:60])
    found = {}
    for name, reader in readers.items():
        if name in value:
            with in_field(name):
                found[name] = reader(value[name])
        elif name not in optional:
            raise refusal("This field is missing.", name)
    return found


def one_of(given: Mapping[str, Any], *names: str) -> str:
    """The name of the one field among `names` that is given."""
    present = [name for name in names if given.get(name) is not None]
    if len(present) != 1:
        raise InputError(
            f"It cannot go with {present[0]}." if present else "This field is missing.",
            field=present[1] if present else names[0],
            accepted=f"exactly one of {listed(names)}.",
        )
    return present[0]


def check_fields(given: Mapping[str, Any], case: str, needed: Collection[str], optional: Collection[str] = ()) -> None:
    """Where a request's fields depend on its `case`, refuse one that is missing and one that would be ignored."""
    accepted = f"for {case}: {listed([*needed, *(f'{name} (optional)' for name in optional)], 30)}."
    faults = [Fault(name, "This field is missing.", accepted) for name in needed if name not in given]
    faults += [Fault(name, "It has no use here.", accepted) for name in given if name not in (*needed, *optional)]
    if faults:
        raise InputError.of(faults)


def check_below(given: Mapping[str, Any], low: str, high: str, or_equal: bool = False) -> None:
    """Refuse crossed bounds."""
    if given[low] > given[high] or (given[low] == given[high] and not or_equal):
        relation = "at most" if or_equal else "below"
        raise InputError(
            f"{show(given[low])} is not {relation} {high}, which is {show(given[high])}.",
            field=low,
            accepted=f"a value {relation} {high}.",
        )


def named_probabilities(description: str, most: int, **options: Any) -> Read:
    def write(values: Mapping[str, Fraction]) -> dict[str, float]:
        return {name: float(value) for name, value in values.items()}

    return Read(
        lambda value: read_named(value, read_probability, most),
        write,
        metadata=about(description, type="object", additionalProperties=NUMBER_OR_TEXT),
        **options,
    )


def _faults(messages: Any, owner: Any, accepted: str = "") -> Iterator[Fault]:
    """Flatten marshmallow's nested messages, walking the schema beside them for its descriptions."""
    if isinstance(owner, fields.Nested):
        owner = owner.schema
    if isinstance(messages, Fault):
        yield messages
    elif isinstance(messages, list):
        for message in messages:
            yield from _faults(message, owner, accepted)
    elif not isinstance(messages, dict):
        yield Fault("", str(messages), accepted)
    elif isinstance(owner, Schema):
        yield from _schema_faults(messages, owner)
    else:
        for key, inner in messages.items():
            for fault in _faults(inner, getattr(owner, "inner", None), accepted):
                yield fault.under(str(key))


def _schema_faults(messages: dict[Any, Any], schema: Schema) -> Iterator[Fault]:
    known = {field.data_key or name: field for name, field in schema.load_fields.items()}
    known_fields = f"an object with the fields {listed(known, 30)}." if known else "an empty object."
    for key, inner in messages.items():
        if key in known:
            for fault in _faults(inner, known[key], known[key].metadata.get("description", "")):
                yield fault.under(key)
        elif key == "_schema":
            yield from _faults(inner, None, known_fields)
        else:
            yield Fault(str(key)[:60], f"There is no such field.{did_you_mean(str(key), known)}", known_fields)
