"""Whole plans for Boston with the default settings: against the baselines, and 25 more stations."""

import json
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.siting.common import arguments, read_inputs, warm_up
from benchmarks.tables import print_table
from evcs_spark.grid import Grid
from evcs_spark.runtime.islands import available_islands
from evcs_spark.settings.siting import SitingSettings
from evcs_spark.siting.model.inputs import SitingInputs
from evcs_spark.siting.model.result import SitingResult
from evcs_spark.siting.model.search_budget import RunIslands
from evcs_spark.siting.planner import plan_layout
from evcs_spark.travel import Places

BOSTON = Grid((42.36, -71.06))


def against_baselines(inputs: SitingInputs, reach: int, run_islands: RunIslands) -> list[object]:
    result, cost = _timed_plan(inputs, SitingSettings(reach_hops=reach), run_islands)
    ours, random = result.quality, result.baselines["random"]
    layouts = [f"{one.stations:.0f} at {one.mean:.3f}" for one in (*result.baselines.values(), ours)]
    gains = [f"{1 - ours.stations / random.stations:.1%}", f"{1 - ours.mean / random.mean:.1%}"]
    return [reach, *layouts, *gains, *cost]


def more_stations(inputs: SitingInputs, reach_limit: bool, run_islands: RunIslands) -> list[object]:
    settings = SitingSettings(stations=25, reach_limit=reach_limit)
    result, cost = _timed_plan(inputs, settings, run_islands)
    alone = plan_layout(inputs, settings) if reach_limit else None
    same = "not run" if alone is None else np.array_equal(alone.selected, result.selected)
    goal, quality = "cover, then distance" if reach_limit else "distance alone", result.quality
    return [goal, f"{1 - quality.uncovered_share:.1%}", f"{quality.mean:.3f}", *cost, same]


def _timed_plan(
    inputs: SitingInputs, settings: SitingSettings, run: RunIslands
) -> tuple[SitingResult, list[str]]:
    started = time.monotonic()
    result = plan_layout(inputs, settings, run)
    gap = result.objective / (result.lower_bound or np.nan) - 1
    return result, [f"{gap:.2%}", f"{time.monotonic() - started:.0f} s"]


def _open_public_chargers(path: Path) -> Places:
    points = [
        feature["geometry"]["coordinates"][:2]
        for feature in json.loads(path.read_bytes())["features"]
        if feature["properties"]["Status_Code"] == "E"
        and feature["properties"]["Groups_With_Access_Code"].startswith("Public")
    ]
    lon, lat = np.transpose(points)
    return np.column_stack(BOSTON.cells(lat, lon))


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("--reaches", type=int, nargs="*", default=[2, 3, 4])
    parser.add_argument("--no-existing", action="store_true", help="leave out the 25 more stations")
    given = parser.parse_args()
    inputs, run_islands = read_inputs(given.data / "boston" / "demand.csv"), available_islands()
    warm_up(run_islands)
    methods = ["random", "greedy", "ga", "memetic"]
    print_table(
        ["reach", *methods, "fewer stations than random", "less distance", "above its bound", "whole plan"],
        (against_baselines(inputs, reach, run_islands) for reach in given.reaches),
    )
    if not given.no_existing:
        inputs = replace(
            inputs, existing=_open_public_chargers(given.data / "boston" / "chargers-2016.geojson")
        )
        header = [f"25 more than {len(inputs.existing)}", "covered", "mean hops", "above its bound"]
        print_table(
            [*header, "whole plan", "same layout on one core"],
            (more_stations(inputs, reach_limit, run_islands) for reach_limit in (True, False)),
        )


if __name__ == "__main__":
    main()
