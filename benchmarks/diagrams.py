"""A 10 × 10 grid beside RePyability, and how time grows with size: `python benchmarks/diagrams.py`."""

import math
from functools import partial
from itertools import product
from typing import Any

from repyability import Network

import relia
from measuring import timed

Call = tuple[str, str, dict[str, Any]]


def grid(side: int) -> Call:
    links = [
        [f"{row}.{column}", f"{row + down}.{column + 1 - down}", f"{row}.{column}.{down}"]
        for row, column, down in product(range(side), range(side), (0, 1))
        if max(row + down, column + 1 - down) < side
    ]
    network = {"source": "0.0", "sink": f"{side - 1}.{side - 1}", "links": links}
    return "rbd", "reliability", {"diagram": {"network": network}, "components": {link[2]: 0.9 for link in links}}


def blocks(size: int, opening: str) -> Call:
    components = {f"B{number}": 0.9999 for number in range(size)}
    return "rbd", "reliability", {"diagram": f"{opening}{', '.join(components)})", "components": components}


def chain(size: int, shared: str = "") -> Call:
    gates = {f"G{number}": f"G{number + 1} {'+*'[number % 2]} (E{number}{shared})" for number in range(size)}
    events = {f"E{number}": 0.5 for number in range(size)} | {f"G{size}": 0.5, "power": 0.1}
    return "fta", "probability", {"tree": {"gates": gates, "events": events}, "gates": not shared}


def main() -> None:
    call = grid(10)
    network = call[2]["diagram"]["network"]
    links = {block: (start, end, 0.1) for start, end, block in network["links"]}
    ours, result = timed(partial(relia.calculate, *call), budget=10)
    theirs, expected = timed(lambda: Network(links, network["source"], network["sink"]).sf(), budget=10)
    assert math.isclose(result["reliability"], expected, rel_tol=1e-12)
    print(f"10 × 10 grid: relia {ours:.2f} s, RePyability {theirs:.2f} s ({theirs / ours:.1f} times as long)")

    for name, size, make in (
        ("series", 5000, partial(blocks, opening="series(")),
        ("chain of gates", 3000, chain),
        ("chain of gates that share an event", 3000, partial(chain, shared=" + power")),
        ("all but 5 out of n", 100, lambda size: blocks(size, f"atleast({size - 5}, ")),
    ):
        small, large = (timed(partial(relia.calculate, *make(each)))[0] for each in (size, 3 * size))
        print(
            f"{name}, n = {size:,}: {small * 1e3:.1f} ms; three times the size takes {large / small:.1f} times as long"
        )


if __name__ == "__main__":
    main()
