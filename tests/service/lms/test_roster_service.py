import pytest

from learning_platform.state import Person


@pytest.fixture
def course(lms, admin, homework):
    return "courses/" + admin(f"GET assignments/{homework.custom['relia_assignment']}")["course_id"]


def test_every_page_is_read_and_a_second_sync_changes_nothing(admin, homework, course):
    homework.course.people += [Person(f"Student {n}", index=f"{n:03}/2021") for n in range(205)]
    suspended = homework.course.enrol("Suspended", is_active=False)
    assert admin(f"POST {course}/roster/sync") == {"students": 205, "added": 205, "left": 0}
    before = admin(f"GET {course}/students")["students"]
    assert {each["external_id"] for each in before} == {f"{n:03}/2021" for n in range(205)}
    assert suspended.name not in {each["name"] for each in before}
    assert admin(f"POST {course}/roster/sync")["added"] == 0
    assert admin(f"GET {course}/students")["students"] == before


def test_a_launch_has_the_last_word_on_a_non_editing_teacher(lms, admin, homework, course):
    assistant = homework.course.enrol("Assistant", "NonEditing")
    assert admin(f"POST {course}/roster/sync")["students"] == lms.is_moodle
    assert lms.launch(assistant, homework).page.url.path.endswith("/grades")
    assert admin(f"POST {course}/roster/sync")["students"] == 0
    assert admin(f"GET {course}/students")["students"] == []


def test_someone_who_left_keeps_their_work(lms, admin, homework, ana, course):
    path, student = lms.caller(admin, ana, homework)
    student(f"POST {path}/submissions", {"answers": admin.keys(path, student)})
    lms.launch(idle := homework.course.enrol("Idle"), homework)
    ana.is_active = idle.is_active = False
    lms.faults.append(lambda: ("", 500))
    assert "error of its own" in admin(f"POST {course}/roster/sync", expect=502)["detail"]
    assert len(admin(f"GET {path}/grades")["grades"]) == 2
    assert admin(f"POST {course}/roster/sync")["left"] == 2
    assert [(each["name"], each["points"]) for each in admin(f"GET {path}/grades")["grades"]] == [(ana.name, 5)]


def test_a_student_from_a_file_is_the_same_one_at_launch(lms, admin, homework, ana, course):
    imported = admin(f"POST {course}/students", {"name": "Šarić Ana", "external_id": ana.index})
    assert lms.caller(admin, ana, homework)[1].id == imported["id"]
