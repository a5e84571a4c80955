"""From XML text to the top event's probability, beside SCRAM: `python benchmarks/fault_trees.py FOLDER`.

FOLDER holds the Aralia trees, as SCRAM's repository has them in input/Aralia. Neither tool finishes nus9601.
relia runs in a new process for each tree, so that its memory can be read, and is timed once it is imported.
SCRAM is timed as a whole, and also net of what it takes for a tree of one event.
"""

import math
import multiprocessing
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from xml.etree import ElementTree

import relia
from measuring import peak_megabytes, timed

SMALLEST = relia.calculate("fta", "export", {"tree": {"gates": {"T": "A + B"}, "events": {"A": 0.1, "B": 0.1}}})


def in_relia(path: Path) -> tuple[float, float, float]:
    request = {"tree": {"open_psa": path.read_text()}}
    seconds, result = timed(partial(relia.calculate, "fta", "probability", request))
    return seconds, result["probability"], peak_megabytes()


def in_scram(path: Path, runs: int = 5) -> tuple[float, float]:
    command = ["scram", "--bdd", "--probability", "true", "-l", "1", str(path)]
    seconds, report = timed(partial(subprocess.check_output, command, stderr=subprocess.DEVNULL), runs)
    return seconds, float(ElementTree.fromstring(report).findall(".//sum-of-products")[0].attrib["probability"])


def main(folder: Path) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        (smallest := Path(scratch, "smallest.xml")).write_text(SMALLEST["open_psa"])
        start_up, _ = in_scram(smallest, runs=21)
    print(f"SCRAM's start-up: {start_up:.3f} s\n{'tree':10}{'SCRAM s':>9}{'relia s':>9}{'MB':>7}")
    rows = []
    for path in sorted(set(folder.glob("*.xml")) - {folder / "nus9601.xml"}):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            ours, probability, megabytes = process.submit(in_relia, path).result()
        theirs, expected = in_scram(path)
        assert math.isclose(probability, expected, rel_tol=1e-5), path
        rows.append((theirs, ours, megabytes))
        print(f"{path.stem:10}{theirs:9.3f}{ours:9.3f}{megabytes:7.0f}", flush=True)
    scram, relia_times, memory = zip(*rows, strict=True)
    # A net time below a millisecond is noise.
    net = [max(seconds - start_up, 0.001) for seconds in scram]
    print(f"relia: {sum(relia_times):.1f} s in all, and at most {max(memory):.0f} MB")
    for label, times in (("SCRAM", scram), ("SCRAM net of start-up", net)):
        ratio = geometric_mean(a / b for a, b in zip(times, relia_times, strict=True))
        total = sum(times) / sum(relia_times)
        print(f"{label}: {sum(times):.1f} s; {total:.1f} times as long in total, {ratio:.1f} by geometric mean")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
