"""Worked steps and pictures, which operations give on request."""

import math
from typing import Any

from marshmallow import Schema, fields

from relia import schema
from relia.schema import about

# Steps are written for the first of many times or counts.
MOST_WORKED = 20


class WithSteps(Schema):
    steps = schema.flag("true to get the worked steps.")


class WithPlot(Schema):
    plot = schema.flag("true to get a chart, as SVG.")


class Worked(Schema):
    notes = schema.notes()
    steps = fields.List(fields.String())
    svg = fields.String()


def number(description: str = "") -> fields.Float:
    """A response's number, which is null where it is infinite or does not exist."""
    return fields.Float(allow_none=True, metadata=about(description) if description else {})


def step(template: str, *values: Any) -> str:
    """A line of working, with each {} filled by a number to six digits."""
    return template.format(*("∞" if math.isinf(value) else f"{float(value):.6g}" for value in values))
