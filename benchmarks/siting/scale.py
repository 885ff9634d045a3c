"""Time and memory of a whole default plan on generated demand, from 10,000 to 100,000 cells."""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.siting.common import plain_inputs, warm_up
from benchmarks.tables import print_table
from evcs_spark.runtime.islands import run_in_threads
from evcs_spark.settings.siting import SitingSettings
from evcs_spark.siting.model.inputs import SitingInputs
from evcs_spark.siting.planner import plan_layout


def generated_state(cells: int, seed: int = 0) -> SitingInputs:
    """Towns of uneven size on thinly settled land; about two thirds of the map has demand."""
    rng, side = np.random.default_rng(seed), int((1.5 * cells) ** 0.5)
    spots = np.indices((side, side)).reshape(2, -1).T
    density = np.ones(len(spots))
    for size in 1 + np.minimum(rng.pareto(1.2, 1 + cells // 500), 30):
        away = np.hypot(*(spots - rng.uniform(0, side, 2)).T)
        density += 25 * size**0.5 * np.exp(-away / (2.5 * size**0.5))
    density *= rng.lognormal(0, 0.7, len(spots))
    kept = np.sort(np.argsort(-density)[:cells])
    return plain_inputs(spots[kept], np.ceil(density[kept]))


def plan(cells: int) -> list[object]:
    warm_up()
    inputs, started = generated_state(cells), time.monotonic()
    result = plan_layout(inputs, SitingSettings(), run_in_threads)
    seconds, gap = time.monotonic() - started, result.objective / (result.lower_bound or np.nan) - 1
    times = [f"{seconds:.0f} s", f"{1000 * seconds / cells:.1f} s"]
    peak = f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10:.0f} MB"
    return [f"{cells:,}", len(result.selected), f"{gap:.2%}", *times, peak]


def measure(cells: int) -> list[object]:
    """In a new process, so that the peak of memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(plan, cells).result()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", type=int, nargs="*", default=[10_000, 30_000, 100_000])
    header = ["cells", "stations", "above its bound", "whole plan", "per 1,000 cells"]
    print_table([*header, "memory"], map(measure, parser.parse_args().cells))


if __name__ == "__main__":
    main()
