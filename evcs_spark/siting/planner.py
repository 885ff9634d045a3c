"""From a study and the settings to a layout with its bound, baselines and trade-off curve."""

from collections.abc import Callable, Iterable

import numpy as np

from evcs_spark.settings.siting import SitingSettings
from evcs_spark.siting.arrays import Ints
from evcs_spark.siting.baselines import random_baseline, random_covers, run_baselines
from evcs_spark.siting.outcome import Outcome, Quality
from evcs_spark.siting.region import Region
from evcs_spark.siting.search import RunIslands, Search, run_in_process, say_nothing
from evcs_spark.siting.study import Study


def plan_layout(
    study: Study,
    settings: SitingSettings,
    run_islands: RunIslands = run_in_process,
    progress: Callable[[str], None] = say_nothing,
) -> Outcome:
    region = Region(study, settings.reach_hops)
    search = Search(settings.seed, settings.islands, settings.effort, None, run_islands, progress)
    baselines = run_baselines(region, settings, search)
    layout = baselines.layouts.get(settings.method, baselines.layouts["ga"])
    return Outcome(
        method=settings.method,
        selected=np.flatnonzero(layout),
        phase_of=np.ones(layout.sum(), np.int64),
        quality=region.quality(layout),
        objective_hops=region.objective(layout),
        lower_bound_hops=None,
        unreachable=region.unreachable,
        baselines=baselines.qualities,
        first_population=[region.quality(one) for one in baselines.evolution.first_population],
        last_population=[region.quality(one) for one in baselines.evolution.last_population],
        convergence=[region.objective(one) for one in baselines.evolution.champions],
        offset=baselines.offset,
    )


def random_layouts(study: Study, reach_hops: int, count: int, seed: int) -> list[Ints]:
    """Layouts of the `random` method, each as indices into `study.sites`."""
    return [np.flatnonzero(layout) for layout in random_covers(Region(study, reach_hops), count, seed)]


def reach_sweep(
    study: Study, settings: SitingSettings, reaches: Iterable[int]
) -> list[tuple[int, Quality, Quality]]:
    """Per reach, a quickly planned layout that covers every cell, and the mean of random ones."""
    regions = [Region(study, reach) for reach in reaches]
    return [
        (one.reach, one.quality(one.paper_cover().greedy()), random_baseline(one, 10, settings.seed)[1])
        for one in regions
    ]
