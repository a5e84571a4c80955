import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from relia_assignments.contract import exercises
from servers import Caller

WRONG_NUMBER = {"reliability": "0,01"}


def points(instructor, homework):
    return [grade["points"] for grade in instructor(f"GET {homework}/grades")["grades"]]


def test_a_student_gets_a_problem_of_their_own_and_no_secret(instructor):
    homework, students = instructor.set_homework(5)
    problems = [student(f"GET {homework}/problems") for student in students]
    assert len({json.dumps(each) for each in problems}) == 5
    receipt = students[0](f"POST {homework}/submissions", {"answers": [WRONG_NUMBER]})
    seen = json.dumps(
        [problems[0], receipt, students[0]("GET assignments"), students[0](f"GET {homework}/submissions")]
    )
    [variant] = instructor(f"GET {homework}/students/{students[0].id}")["variants"]
    assert variant["problem"] == problems[0]["problems"][0]
    for secret in (str(variant["key"]["reliability"])[:8], variant["key"]["fault_tree"], "seed", "solution", "options"):
        assert secret not in seen


def test_a_variant_stays_as_it_was_issued(instructor, monkeypatch):
    homework, [student] = instructor.set_homework(1)
    first, exercise = student(f"GET {homework}/problems"), exercises["unknown-component"]
    changed = replace(exercise, generate=lambda draw, options: exercise.generate(draw, replace(options, min_blocks=7)))
    monkeypatch.setitem(exercises._loaded, "unknown-component", changed)
    assert student(f"GET {homework}/problems") == first


def test_the_best_attempt_counts_and_the_fourth_is_refused(instructor):
    homework, [student, _] = instructor.set_homework(2)
    [right] = student.right_answers(homework)
    answers = (right | WRONG_NUMBER, right, {})
    receipts = [student(f"POST {homework}/submissions", {"answers": [each]}, expect=201) for each in answers]
    assert [(each["points"], each["attempts_left"]) for each in receipts] == [(2, 2), (5, 1), (0, 0)]
    student(f"POST {homework}/submissions", {"answers": [right]}, expect=409)
    grades = instructor(f"GET {homework}/grades")["grades"]
    assert [(g["external_id"], g["name"], g["points"]) for g in grades] == [
        ("000/26", "Студент 0", 5),
        ("001/26", "Студент 1", None),
    ]


def test_an_unreadable_part_reveals_nothing_and_costs_nothing(instructor):
    homework, [student] = instructor.set_homework(1, attempts=1)
    [right] = student.right_answers(homework)
    refusals = [
        student(f"POST {homework}/submissions", {"answers": [answer | {"fault_tree": "R1 * ("}]}, expect=422)
        for answer in (right, WRONG_NUMBER)
    ]
    assert refusals[0] == refusals[1]
    assert refusals[0]["errors"][0]["field"] == "answers.0.fault_tree"
    student(f"POST {homework}/submissions", {"answers": [right, right]}, expect=422)
    assert student(f"POST {homework}/submissions", {"answers": [right]})["points"] == 5


def test_lateness_is_charged_once_and_never_lowers_a_grade(instructor, set_clock):
    homework, [student] = instructor.set_homework(1, exercises=2, due="2027-04-27T23:59")
    right = student.right_answers(homework)
    set_clock("2027-04-27T21:59:59Z")
    assert student(f"POST {homework}/submissions", {"answers": [right[0], right[1] | WRONG_NUMBER]})["points"] == 7
    set_clock("2027-05-20T12:00:00Z")
    late = student(f"POST {homework}/submissions", {"answers": right})
    assert (late["points"], late["max_points"], late["penalty"]) == (6, 10, 4)
    assert points(instructor, homework) == [7]


def test_an_extension_or_a_new_deadline_reaches_earlier_work(instructor, set_clock):
    homework, students = instructor.set_homework(2, due="2027-04-27T23:59", attempts=2)
    set_clock("2027-05-06T12:00:00Z")
    for student in students:
        student(f"POST {homework}/submissions", {"answers": student.right_answers(homework)})
    assert points(instructor, homework) == [3, 3]
    for days, expected in ((9, [5, 3]), (2, [4, 3])):
        instructor(f"PUT {homework}/students/{students[0].id}/extension", {"days": days})
        assert points(instructor, homework) == expected
    assert students[0](f"GET {homework}/submissions")["due"] == "2027-04-29T23:59"
    assert instructor(f"PATCH {homework}", {"policy": {"due": "2027-05-06"}})["policy"]["attempts"] == 2
    assert points(instructor, homework) == [5, 5]


def test_nothing_shows_before_the_opening(instructor, set_clock):
    homework, [student] = instructor.set_homework(1, opens="2027-04-20T08:00")
    set_clock("2027-04-20T05:59:59Z")
    assert "2027-04-20 08:00 (Europe/Sarajevo)" in student(f"GET {homework}/problems", expect=403)["detail"]
    student(f"POST {homework}/submissions", {"answers": [{}]}, expect=403)
    set_clock("2027-04-20T06:00:00Z")
    student(f"GET {homework}/problems", expect=200)


def test_resending_returns_the_first_receipt_even_after_the_deadline(instructor, set_clock):
    homework, [student] = instructor.set_homework(1, due="2027-04-27T23:59", attempts=1)
    route, body = f"POST {homework}/submissions", {"answers": student.right_answers(homework)}
    set_clock("2027-04-27T21:59:59Z")
    first = student(route, body, Idempotency_Key="k")
    set_clock("2027-04-27T22:00:30Z")
    assert student(route, body, expect=201, Idempotency_Key="k") == first
    assert "other answers" in student(route, {"answers": [{}]}, expect=422, Idempotency_Key="k")["detail"]


@pytest.mark.parametrize(("headers", "stored"), [({}, 3), ({"Idempotency_Key": "k"}, 1)])
def test_simultaneous_submissions_keep_to_the_attempts(instructor, headers, stored):
    homework, [student] = instructor.set_homework(1)
    with ThreadPoolExecutor(8) as pool:
        replies = list(
            pool.map(lambda _: student.request(f"POST {homework}/submissions", {"answers": [{}]}, **headers), range(8))
        )
    assert {reply.status for reply in replies} <= {201, 409}
    assert len({reply.json["id"] for reply in replies if reply.status == 201}) == stored
    assert len(student(f"GET {homework}/submissions")["submissions"]) == stored


def test_the_locale_is_stored_with_the_text(instructor):
    homework, [student] = instructor.set_homework(1)
    student(f"POST {homework}/submissions", {"answers": [{"reliability": "1,000"}], "locale": "sr-Latn"})
    [stored] = student(f"GET {homework}/submissions")["submissions"]
    assert (stored["answers"], stored["locale"]) == ([{"reliability": "1,000"}], "sr-Latn")
    assert stored["results"][0]["parts"]["reliability"]["read_as"] == "1"


def test_other_peoples_courses_do_not_exist(instructor, user):
    homework, [student] = instructor.set_homework(1)
    course = "courses/" + instructor(f"GET {homework}")["course_id"]
    rival = user("instructor")
    own_homework, [outsider] = rival.set_homework(1)
    assert len(rival("GET courses")["courses"]) == len(rival("GET assignments")["assignments"]) == 1
    for route, body in [
        (f"GET {course}/students", None),
        (f"POST {course}/students", {"name": "x"}),
        (f"POST {course}/students/{student.id}/token", None),
        (f"POST {course}/assignments", {"title": "x", "exercises": [{"kind": "unknown-component"}]}),
        (f"PATCH {homework}", {}),
        (f"GET {homework}/grades", None),
        (f"GET {homework}/students/{student.id}", None),
        (f"GET {own_homework}/students/{student.id}", None),
        (f"PUT {own_homework}/students/{student.id}/extension", {"days": 1}),
    ]:
        rival(route, body, expect=404)
    outsider(f"GET {homework}/problems", expect=404)
    outsider(f"POST {homework}/submissions", {"answers": [{}]}, expect=404)
    assert points(user("admin"), homework) == [None]


def test_a_lost_token_is_replaced_and_the_work_stays(instructor):
    homework, [student] = instructor.set_homework(1)
    student(f"POST {homework}/submissions", {"answers": [{}]})
    route = f"courses/{instructor(f'GET {homework}')['course_id']}/students/{student.id}/token"
    again = Caller(student.send, instructor(f"POST {route}")["token"])
    student("GET me", expect=401)
    assert again(f"GET {homework}/submissions")["attempts_used"] == 1
    instructor(f"DELETE {route}")
    again("GET me", expect=401)


@pytest.mark.parametrize(
    ("change", "field"),
    [
        ({"exercises": []}, "exercises"),
        ({"exercises": [{"kind": "unknown"}]}, "exercises.0.kind"),
        (
            {"exercises": [{"kind": "unknown-component", "options": {"max_blocks": 99}}]},
            "exercises.0.options.max_blocks",
        ),
        ({"exercises": [{"kind": "unknown-component", "options": {"tolerance": 0.5}}]}, "exercises.0.options"),
        ({"policy": {"due": "tomorrow"}}, "policy.due"),
    ],
)
def test_a_faulty_assignment_is_refused_when_it_is_set(instructor, change, field):
    course = instructor("POST courses", {"name": "x", "time_zone": "UTC"})["id"]
    body = {"title": "x", "exercises": [{"kind": "unknown-component"}]} | change
    assert instructor(f"POST courses/{course}/assignments", body, expect=422)["errors"][0]["field"] == field


def test_an_external_id_is_used_once_in_a_course(instructor):
    route = f"POST courses/{instructor('POST courses', {'name': 'x', 'time_zone': 'UTC'})['id']}/students"
    first = instructor(route, {"name": "Ana", "external_id": "007/26"})
    assert instructor(route, {"name": "Ana", "external_id": "007/26"}, expect=409)["student_id"] == first["id"]
