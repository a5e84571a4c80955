"""Fits beside SurPyval, and age replacement beside RePyability: `python benchmarks/life_data.py`.

relia is timed through `relia.calculate` on plain lists, so its request checking counts. The peers get NumPy arrays.
"""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any

import numpy as np

import relia
from measuring import peak_megabytes, timed

FAMILIES = ("Exponential", "Weibull", "Normal", "LogNormal", "Gamma")


def sample(size: int) -> tuple[Any, Any, dict[str, Any]]:
    """Weibull lives, about a third of them suspended at random: times, flags, and the same as a request."""
    random = np.random.default_rng(size)
    lives, ends = 1000 * random.weibull(1.8, size), random.uniform(0, 2700, size)
    times, is_suspended = np.minimum(lives, ends), lives > ends
    request = {"failures": times[~is_suspended].tolist(), "suspensions": times[is_suspended].tolist()}
    return times, is_suspended.astype(int), request


def report(work: str, ours: float, peer: str, theirs: float) -> None:
    print(f"{work}: relia {ours * 1e3:.2f} ms, {peer} {theirs * 1e3:.2f} ms ({theirs / ours:.1f} times as long)")


def a_million(as_file: bool) -> tuple[float, float]:
    times, flags, request = sample(1_000_000)
    if as_file:
        rows = (f"{time:.3f};{'FS'[flag]}".replace(".", ",") for time, flag in zip(times + 0.001, flags, strict=True))
        request = {"file": {"text": "\n".join(["time;status", *rows])}}
    return timed(partial(relia.calculate, "distributions", "fit", request | {"family": "weibull"}), 3)[
        0
    ], peak_megabytes()


def main() -> None:
    import surpyval
    from repyability import NonRepairable

    for size in (30, 1000, 100_000):
        times, flags, request = sample(size)
        ours, result = timed(partial(relia.calculate, "distributions", "fit", request | {"family": "weibull"}), 101)
        theirs, model = timed(partial(surpyval.Weibull.fit, x=times, c=flags), 101)
        assert np.allclose(model.params, [result["law"]["scale"], result["law"]["shape"]], rtol=1e-4)
        report(f"Censored Weibull fit, {size:,} records", ours, "SurPyval", theirs)

    times, flags, request = sample(1000)
    ours, result = timed(partial(relia.calculate, "distributions", "rank", request), 21)
    theirs, model = timed(partial(surpyval.fit_best, x=times, c=flags, metric="aic_c", include=list(FAMILIES)), 21)
    assert model.dist.name.lower() == result["best"]
    report("Ranking five families, 1,000 records", ours, "SurPyval", theirs)

    def in_repyability() -> float:
        element = NonRepairable(surpyval.Weibull.from_params([1000, 2.5]))
        element.set_costs_planned_and_unplanned(1, 5)
        return element.find_optimal_replacement()

    law = {"family": "weibull", "shape": 2.5, "scale": 1000}
    request = {"policy": "age", "law": law, "cost_preventive": 1, "cost_failure": 5}
    ours, result = timed(partial(relia.calculate, "pm", "interval", request), 51)
    theirs, interval = timed(in_repyability, 51)
    assert math.isclose(interval, result["interval"], rel_tol=1e-3)
    report("Age replacement", ours, "RePyability", theirs)

    for as_file in (False, True):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            seconds, megabytes = process.submit(a_million, as_file).result()
        print(f"A million records as {'CSV' if as_file else 'lists'}: {seconds:.2f} s, {megabytes:.0f} MB in all")


if __name__ == "__main__":
    main()
