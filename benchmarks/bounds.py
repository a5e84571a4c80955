"""How often 90 % bounds hold the truth, in seeded simulation: `python benchmarks/bounds.py`.

Each sample is a test that stops when three quarters of the population would have failed.
"""

import math

import numpy as np
from scipy import stats

import relia

TRUTHS = {
    "weibull": ({"shape": 1.8, "scale": 1000}, stats.weibull_min(1.8, scale=1000)),
    "lognormal": ({"mu": 6.5, "sigma": 0.7}, stats.lognorm(0.7, scale=math.exp(6.5))),
    "normal": ({"mean": 900, "sd": 150}, stats.norm(900, 150)),
    "gamma": ({"shape": 2.5, "scale": 350}, stats.gamma(2.5, scale=350)),
    "exponential": ({"rate": 0.001}, stats.expon(scale=1000)),
}


def coverage(family: str, bounds: str, size: int, samples: int) -> list[float]:
    """Of each parameter, the B10 life, and the reliability where it is 0.7."""
    parameters, law = TRUTHS[family]
    random, (b10, time, end) = np.random.default_rng(2), law.ppf([0.1, 0.3, 0.75])
    request = {"family": family, "bounds": bounds, "confidence": 0.9, "times": [time], "resamples": 300}
    hits = []
    for seed in range(samples):
        lives = law.rvs(size, random_state=random)
        data = {"failures": lives[lives <= end], "suspensions": np.full((lives > end).sum(), end), "seed": seed}
        result = relia.calculate("distributions", "fit", request | data)
        pairs = [(result["bounds"][name], value) for name, value in parameters.items()]
        pairs += [(result["b_life"][0]["bounds"], b10), (result["reliability_bounds"][0], 0.7)]
        hits.append([lower <= value <= upper for (lower, upper), value in pairs])
    return np.mean(hits, axis=0).tolist()


def main() -> None:
    runs = [
        *((family, "fisher", 4000) for family in TRUTHS),
        ("weibull", "likelihood-ratio", 1500),
        ("weibull", "bootstrap", 1500),
    ]
    for family, bounds, samples in runs:
        for size in (20, 100):
            shares = ", ".join(f"{100 * share:.1f}" for share in coverage(family, bounds, size, samples))
            print(f"{family}, {bounds}, {size} units: {shares} % (± {100 * math.sqrt(0.09 / samples):.1f})", flush=True)


if __name__ == "__main__":
    main()
