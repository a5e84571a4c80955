"""Each exercise kind as operations, so that it gets routes and jobs the way a plugin does."""

from datetime import datetime
from functools import partial
from typing import Any

from marshmallow import Schema, fields

from relia import schema
from relia.errors import InputError, in_field, quoted
from relia.numbers import LOCALES
from relia.plugin import Operation, Plugin, never_heavy
from relia.schema import about
from relia_assignments import grading
from relia_assignments.contract import Exercise, Json
from relia_assignments.deadlines import Policy, read_instant, read_policy
from relia_assignments.variants import distinct_variants

MAX_VARIANTS = 10_000


class ScoreSchema(Schema):
    points = fields.Raw(metadata=about("What was earned less the penalty, never below zero.", type="number"))
    max_points = fields.Raw(metadata=about("Full marks.", type="number"))
    earned = fields.Raw(metadata=about("Points before the penalty.", type="number"))
    penalty = fields.Raw(metadata=about("One point for each started week.", type="number"))
    weeks_late = fields.Integer()


class GradeResponse(ScoreSchema):
    parts = fields.Dict(metadata=about("Each part's status, points, max_points and feedback."))


class VariantSchema(Schema):
    problem = fields.Dict()
    key = fields.Dict(metadata=about("An answer that earns full marks."))
    solution = fields.List(fields.String(), metadata=about("The worked solution, line by line."))


class VariantsResponse(Schema):
    variants = fields.List(fields.Nested(VariantSchema))


def locale_field(**options: Any) -> fields.String:
    return schema.choice(f"{', '.join(LOCALES)}; it settles what the comma in 1,234 means.", LOCALES, **options)


def solved_variant(exercise: Exercise[Any], problem: Any) -> Json:
    solution = exercise.solve(problem)
    return {"problem": exercise.present(problem), "key": solution.key, "solution": solution.steps}


def as_plugin(exercise: Exercise[Any]) -> Plugin:
    class VariantsRequest(Schema):
        seed = schema.Read(
            _read_seed, required=True, metadata=about("a whole number or a text.", type=["integer", "string"])
        )
        count = schema.whole_number("how many different variants.", 1, MAX_VARIANTS, load_default=1)
        options = fields.Nested(exercise.options, load_default=lambda: exercise.load_options({}))

    class GradeRequest(Schema):
        problem = schema.Read(
            exercise.load_problem, required=True, metadata=about("a variant's problem.", type="object")
        )
        answer = fields.Dict(required=True, metadata=about(f"an object with the parts {', '.join(exercise.parts)}."))
        policy = schema.Read(
            read_policy,
            load_default=None,
            metadata=about("due, time_zone and extension_days.", type="object"),
        )
        submitted_at = schema.Read(
            read_instant, load_default=None, metadata=about("a time with its offset from UTC.", type="string")
        )
        locale = locale_field(load_default="en")

    defaults = exercise.load_options({})
    [sample] = _variants(exercise, "example", 1, defaults)["variants"]
    variants = Operation(
        name="variants",
        summary="Different problems from one seed, each with its key and worked solution",
        request=VariantsRequest,
        response=VariantsResponse,
        function=partial(_variants, exercise),
        example={"seed": 1, "count": 2},
        # Narrow options can make a fair variant a thousand times dearer.
        is_heavy=lambda arguments: arguments["count"] > (1000 if arguments["options"] == defaults else 5),
    )
    grade = Operation(
        name="grade",
        summary="Grade one answer, storing nothing",
        request=GradeRequest,
        response=GradeResponse,
        function=partial(_grade, exercise),
        example={"problem": sample["problem"], "answer": sample["key"]},
        is_heavy=never_heavy,
    )
    return Plugin(summary=exercise.summary, operations=[variants, grade])


def _read_seed(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, int | str) or len(str(value)) > 200:
        raise InputError(f"{quoted(value)} is not a seed.", accepted="a whole number, or up to 200 characters.")
    return str(value)


def _variants(exercise: Exercise[Any], seed: str, count: int, options: Any) -> Json:
    problems = distinct_variants(exercise, options, seed, count)
    return {"variants": [solved_variant(exercise, problem) for problem in problems]}


def _grade(
    exercise: Exercise[Any],
    problem: Any,
    answer: Json,
    policy: Policy | None,
    submitted_at: datetime | None,
    locale: str,
) -> Json:
    if policy and policy.due and submitted_at is None:
        raise InputError(
            "The policy has a deadline, so the time of submission is needed.",
            field="submitted_at",
            accepted="a time such as 2027-04-27T21:59:59Z.",
        )
    with in_field("answer"):
        marks = grading.mark(exercise, problem, answer, locale)
    return grading.score([marks], policy or Policy(), submitted_at).as_json() | {"parts": marks}
