"""What the assignment routes take and give."""

from marshmallow import Schema, fields, validate

from relia import schema
from relia.schema import about
from relia_assignments.deadlines import MAX_EXTENSION_DAYS
from relia_assignments.operations import ScoreSchema, VariantSchema, locale_field
from relia_service.assignments import MAX_EXERCISES

_POLICY = about(
    "an object with due, opens, time_zone, attempts and extension_days.",
    examples=[{"due": "2027-04-27T23:59"}],
)


class WantedExercise(Schema):
    kind = schema.text("an exercise kind, such as unknown-component.", required=True)
    options = fields.Dict(load_default=dict, metadata=about("an object with the kind's options.", examples=[{}]))


class NewAssignment(Schema):
    title = schema.text("the assignment's title.", required=True)
    exercises = fields.List(
        fields.Nested(WantedExercise),
        required=True,
        validate=validate.Length(1, MAX_EXERCISES),
        metadata=about('a list such as [{"kind": "unknown-component"}].'),
    )
    policy = fields.Dict(load_default=dict, metadata=_POLICY)


class AssignmentChange(Schema):
    title = schema.text("the assignment's title.")
    policy = fields.Dict(metadata=_POLICY)


class AssignmentSchema(Schema):
    id = fields.String()
    course_id = fields.String()
    title = fields.String()
    policy = fields.Dict()
    exercises = fields.List(fields.Dict(), metadata=about("Each one's kind; for instructors, its options too."))


class NewExtension(Schema):
    days = schema.whole_number(
        "days added to this student's deadline; 0 withdraws.", 0, MAX_EXTENSION_DAYS, required=True
    )


class NewSubmission(Schema):
    answers = fields.List(
        fields.Raw(allow_none=True),
        required=True,
        metadata=about(
            "a list with one answer for each problem.",
            examples=[[{"reliability": "0,138", "fault_tree": "R1 * R2 * (R3 + R4)"}]],
        ),
    )
    locale = locale_field(load_default=None)


class ReceiptSchema(ScoreSchema):
    id = fields.String()
    submitted_at = fields.DateTime(metadata=about("By the server's clock."))
    attempt = fields.Integer()
    attempts_left = fields.Integer()
    answers = fields.List(fields.Raw(allow_none=True))
    locale = fields.String()
    results = fields.List(fields.Dict(), metadata=about("For each problem, its marked parts."))


class GradeSchema(Schema):
    """The attempt that counts. Its fields are null where nothing was handed in."""

    points = fields.Raw(allow_none=True, metadata={"type": "number"})
    max_points = fields.Raw(metadata={"type": "number"})
    earned = fields.Raw(allow_none=True, metadata={"type": "number"})
    penalty = fields.Raw(allow_none=True, metadata={"type": "number"})
    weeks_late = fields.Integer(allow_none=True)
    counting_attempt = fields.Integer(allow_none=True)
    submitted_at = fields.DateTime(allow_none=True)
    attempts_used = fields.Integer()
    extension_days = fields.Integer()


class GradebookRow(GradeSchema):
    student_id = fields.String()
    external_id = fields.String(allow_none=True)
    name = fields.String()


class StandingSchema(GradeSchema):
    due = fields.String(allow_none=True, metadata=about("On the wall clock, with any extension."))
    time_zone = fields.String()
    late_from = fields.DateTime(allow_none=True, metadata=about("The first instant that is late."))
    attempts_left = fields.Integer()
    submissions = fields.List(fields.Nested(ReceiptSchema))


class StudentWork(StandingSchema):
    variants = fields.List(fields.Nested(VariantSchema))


class ProblemsSchema(Schema):
    problems = fields.List(fields.Dict())
