"""Fields that the operations on minimal sets share."""

from marshmallow import Schema, fields

from relia import schema
from relia.schema import about

MAX_LISTED = 100_000


def limit_field() -> schema.Read:
    return schema.whole_number("how many sets to list at most.", 0, MAX_LISTED, load_default=1000)


def max_order_field() -> schema.Read:
    return schema.whole_number("list only sets with at most this many members.", 1, MAX_LISTED, load_default=None)


class SetsResponse(Schema):
    count = fields.Integer(metadata=about("All minimal sets, listed or not."))
    by_order = fields.Dict(keys=fields.String(), values=fields.Integer())
    notes = schema.notes()
