"""How fast variants are made and answers graded: `python benchmarks/homework.py`.

The peer for grading is the same two checks in SymPy, on which computer-algebra graders build.
Nothing else makes these variants, so their time stands beside SymPy's time to solve them alone.
"""

import statistics
from collections.abc import Callable
from functools import partial
from typing import Any

import sympy

from measuring import timed
from relia.boolean.formula import dual, fold
from relia_assignments.operations import as_plugin
from relia_rbd.notation import read_diagram

COUNT = 1000
PEER_COUNT = 100
POLICY = {"policy": {"due": "2027-04-27T23:59", "time_zone": "Europe/Sarajevo"}, "submitted_at": "2027-05-01T10:00Z"}


def seconds(work: Callable[[], Any]) -> float:
    return timed(work, runs=1)[0]


def solve_in_sympy(problem: dict[str, Any]) -> Any:
    unknown = sympy.Symbol("x")
    system = fold(
        read_diagram(problem["diagram"]),
        lambda name: sympy.Rational(str(problem["components"][name])) if name in problem["components"] else unknown,
        lambda group, parts: sympy.Mul(*parts) if group.kind == "and" else 1 - sympy.Mul(*(1 - p for p in parts)),
    )
    return sympy.solve(system - sympy.Rational(str(problem["system_reliability"])), unknown)[0]


def grade_in_sympy(problem: dict[str, Any], answer: dict[str, Any]) -> None:
    gates = {"and": sympy.And, "or": sympy.Or}
    key = fold(dual(read_diagram(problem["diagram"])), sympy.Symbol, lambda gate, parts: gates[gate.kind](*parts))
    tree = sympy.parse_expr(answer["fault_tree"].replace("*", "&").replace("+", "|"))
    assert abs(solve_in_sympy(problem) - answer["reliability"]) <= problem["tolerance"]
    assert not sympy.satisfiable(sympy.Xor(key, tree))


def main() -> None:
    plugin = as_plugin("unknown-component")
    make, grade = plugin.operation("variants"), plugin.operation("grade")
    making = statistics.median(seconds(partial(make, {"seed": seed, "count": COUNT})) for seed in range(5))
    variants = make({"seed": 0, "count": COUNT})["variants"]
    assert len({each["problem"]["statement"] for each in variants}) == COUNT

    requests = [{"problem": each["problem"], "answer": each["key"], **POLICY} for each in variants]
    assert all(grade(request)["earned"] == 5 for request in requests)
    grading = [seconds(partial(grade, request)) for request in requests]
    solving = statistics.mean(seconds(partial(solve_in_sympy, each["problem"])) for each in variants[:PEER_COUNT])
    peer = [seconds(partial(grade_in_sympy, each["problem"], each["key"])) for each in variants[-PEER_COUNT:]]

    print(f"{COUNT} distinct variants, with keys and worked solutions: {making:.2f} s")
    print(f"  SymPy only solving as many: {solving * COUNT:.2f} s ({solving * COUNT / making:.1f} times as long)")
    print(f"  different diagrams among them: {len({each['problem']['diagram'] for each in variants})}")
    median, slow = statistics.median(grading), statistics.quantiles(grading, n=100)[98]
    print(f"Grading one answer, request checking included: median {median * 1e3:.2f} ms, 99% {slow * 1e3:.2f} ms")
    print(f"  SymPy: {statistics.median(peer) * 1e3:.2f} ms ({statistics.median(peer) / median:.1f} times as long)")


if __name__ == "__main__":
    main()
