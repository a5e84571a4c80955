import random

from relia_assignments import grading, report
from relia_assignments.items import Item, signatures


def a_class(kind, size, answer, **options):
    item = Item(kind, options)
    tasks = [item.pose(item.make(str(seed), ())[0]) for seed in range(size)]
    return [
        report.Work(str(n), 0, [[grading.mark(task, answer(n, tasks), "en", 5)]], 0, [signatures(task)])
        for n, task in enumerate(tasks)
    ]


def test_honest_errors_in_a_large_class_accuse_nobody_and_a_copy_is_found():
    chance = random.Random(1)

    def answer(n, tasks):
        if n == 7:
            return {name: round(value, 4) for name, value in tasks[100].key().items()}
        return {name: round(value * chance.uniform(0.7, 1), 4) for name, value in tasks[n].key().items()}

    found = report.matches(a_class("failure-counts", 200, answer))
    assert [(each["student_id"], each["other_student_id"]) for each in found] == [("7", "100")]


def test_a_copied_tree_is_found_in_another_shape():
    def answer(n, tasks):
        return {"fault_tree": f"not not ({tasks[1].key()['fault_tree']})"} if n == 0 else tasks[n].key()

    works = a_class("diagram-to-tree", 2, answer, min_blocks=7)
    assert works[0].attempts[0][0]["fault_tree"]["status"] == "wrong"
    assert [each["other_student_id"] for each in report.matches(works)] == ["1"]
