"""Fields that operations on lifetime laws share."""

from typing import Any

import numpy as np
from marshmallow import Schema, fields

from relia import arrays, schema
from relia.errors import InputError, quoted
from relia.numbers import read_real
from relia.schema import NUMBER_OR_TEXT, about

MAX_TIMES = 100_000
MAX_B_LIVES = 20


def times_field(description: str = "a list of times, none negative.", longest: int = MAX_TIMES) -> schema.Read:
    return arrays.reals(description, longest, load_default=lambda: np.zeros(0))


def b_life_field(default: tuple[float, ...] = (10,)) -> schema.Read:
    description = "a list of percentages failed, above 0 and below 100; [10] gives the B10 life."

    def read_percent(value: Any) -> float:
        percent = read_real(value.strip().removesuffix("%") if isinstance(value, str) else value)
        if not 0 < percent < 100:
            raise InputError(f"{quoted(value)} is out of range.", accepted=description)
        return percent

    return schema.Read(
        lambda value: np.array(schema.read_list(value, read_percent, 0, MAX_B_LIVES, description)),
        load_default=lambda: np.array(default, float),
        metadata=about(description, type="array", items=NUMBER_OR_TEXT),
    )


class BLifeSchema(Schema):
    percent = fields.Float()
    time = fields.Float(allow_none=True, metadata=about("By when that share has failed; null if it never has."))
