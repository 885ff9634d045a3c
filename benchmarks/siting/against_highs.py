"""The memetic search against the LP bound, and against HiGHS's MIP in the same time."""

from pathlib import Path

from benchmarks.siting.common import arguments, random_mean, read_inputs, warm_up
from benchmarks.siting.reference import highs_mean_hops
from benchmarks.tables import print_table
from evcs_spark.runtime.islands import available_islands
from evcs_spark.settings.siting import SitingSettings
from evcs_spark.siting.cover.coverage import Coverage
from evcs_spark.siting.model.inputs import SitingInputs
from evcs_spark.siting.model.search_budget import Search
from evcs_spark.siting.planner import best_layout

CASES = ["2:839", "2:734", "4:334", "4:265", "3:auto", "6:auto"]


def compare(inputs: SitingInputs, case: str, seconds: float, search: Search, with_mip: bool) -> list[object]:
    reach, stations = case.split(":")
    coverage = Coverage(inputs, int(reach))
    settings = SitingSettings(stations="auto" if stations == "auto" else int(stations))
    found = best_layout(coverage, settings, random_mean(coverage).stations, search.limited_to(seconds))
    count, quality = int(found.layout.sum()), coverage.quality(found.layout)
    bound = highs_mean_hops(inputs, int(reach), count)
    mip = f"{highs_mean_hops(inputs, int(reach), count, seconds):.4f}" if with_mip else "not run"
    figures = [f"{hops:.4f}" for hops in (quality.mean, found.bound / coverage.weights.sum(), bound)]
    gap = f"{quality.mean / bound - 1:.2%}"
    return [reach, count, f"{quality.uncovered_share:.0%}", *figures, gap, mip.replace("inf", "none found")]


def main() -> None:
    parser = arguments(__doc__)
    parser.add_argument("cases", nargs="*", default=CASES, help="REACH:STATIONS, such as 2:839 or 3:auto")
    parser.add_argument("--demand", type=Path, help="col,row,arrivals of another city than Boston")
    parser.add_argument("--seconds", type=float, default=60.0)
    parser.add_argument("--no-mip", action="store_true")
    given = parser.parse_args()
    inputs = read_inputs(given.demand or given.data / "boston" / "demand.csv")
    search = Search(run_islands=available_islands(), tightens_bound=False)
    warm_up(search.run_islands)
    print_table(
        [
            "reach",
            "stations",
            "uncovered",
            "mean hops",
            "Lagrangian",
            "LP bound",
            "above the LP",
            "HiGHS MIP",
        ],
        (compare(inputs, case, given.seconds, search, not given.no_mip) for case in given.cases),
    )


if __name__ == "__main__":
    main()
