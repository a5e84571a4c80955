"""Play the whole homework against a running server. Needs only Python.

    RELIA_TOKEN=... python3 examples/homework.py [http://127.0.0.1:8000]

The token is an instructor's. The script sets a course with three students and an assignment that was due
yesterday, hands in for two of them, grants an extension, and prints the grades.
"""

import json
import os
import sys
import urllib.error
import urllib.request
from datetime import UTC, datetime, timedelta
from typing import Any

URL = (sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000").rstrip("/")
INSTRUCTOR = os.environ.get("RELIA_TOKEN") or sys.exit("Set RELIA_TOKEN to the token that `make run` printed.")
# A proxy set for the internet cannot reach this machine's own server.
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def call(token: str, route: str, body: Any = None, expect: int | None = None) -> Any:
    method, path = route.split()
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    data = None if body is None else json.dumps(body).encode()
    try:
        return json.load(OPENER.open(urllib.request.Request(f"{URL}/api/v1/{path}", data, headers, method=method)))
    except urllib.error.HTTPError as refusal:
        problem = json.load(refusal)
        return problem if refusal.status == expect else sys.exit(f"{route}: {problem['detail']}")
    except urllib.error.URLError as error:
        sys.exit(f"No server answers at {URL} ({error.reason}). Start one with `make run`.")


def work_out(problem: dict[str, Any]) -> dict[str, str]:
    """Students have no calculator, so the script borrows the instructor's."""
    given = {name: problem[name] for name in ("diagram", "components", "system_reliability")}
    reliability = call(INSTRUCTOR, "POST rbd/solve-unknown", given)["reliability"]
    tree = call(INSTRUCTOR, "POST rbd/fault-tree", {"diagram": problem["diagram"]})["equation"]
    return {"reliability": f"{reliability:.3f}".replace(".", ","), "fault_tree": tree}


def hand_in(name: str, answer: dict[str, str]) -> None:
    print(f"\n{name} hands in {answer['reliability']} and {answer['fault_tree']}")
    reply = call(students[name]["token"], f"POST {homework}/submissions", {"answers": [answer]}, expect=422)
    if "errors" in reply:
        print(f"  refused, at no cost: {reply['detail']}")
        return
    for part, marked in reply["results"][0]["parts"].items():
        print(f"  {part}: {marked['status']}. {marked['feedback']}")
    print(
        f"  {reply['earned']} earned, {reply['penalty']} off for lateness: {reply['points']} of {reply['max_points']}"
    )


def print_grades(heading: str) -> None:
    print(f"\n{heading}")
    for grade in call(INSTRUCTOR, f"GET {homework}/grades")["grades"]:
        points = "nothing handed in" if grade["points"] is None else f"{grade['points']} of {grade['max_points']}"
        print(f"  {grade['external_id']}  {grade['name']:6} {points}")


course = "courses/" + call(INSTRUCTOR, "POST courses", {"name": "Sample course", "time_zone": "Europe/Sarajevo"})["id"]
students = {
    name: call(INSTRUCTOR, f"POST {course}/students", {"name": name, "external_id": f"{number}/2026"})
    for number, name in enumerate(("Ana", "Марко", "Đorđe"), 101)
}
assignment = {
    "title": "The unknown component",
    "exercises": [{"kind": "unknown-component"}],
    "policy": {"due": f"{datetime.now(UTC) - timedelta(days=1):%Y-%m-%dT%H:%M}"},
}
homework = "assignments/" + call(INSTRUCTOR, f"POST {course}/assignments", assignment)["id"]
problems = {name: call(each["token"], f"GET {homework}/problems")["problems"][0] for name, each in students.items()}

print(f"Ana's problem: {problems['Ana']['statement']}")
hand_in("Ana", work_out(problems["Ana"]))

right = work_out(problems["Марко"])
hand_in("Марко", right | {"reliability": "0,7,1"})
hand_in("Марко", right | {"fault_tree": right["fault_tree"].translate(str.maketrans("+*", "*+"))})
hand_in("Марко", right | {"fault_tree": right["fault_tree"].replace("+", "ИЛИ").replace("*", "И")})
print_grades("Grades")

call(INSTRUCTOR, f"PUT {homework}/students/{students['Ana']['id']}/extension", {"days": 3})
print_grades("Grades after Ana's extension")
