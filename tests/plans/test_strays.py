from dataclasses import replace

import pandas as pd
import pytest

from evcs_spark.plans.strays import without_strays
from tests.estimate.commuters import commuter_town


def town(outskirts=400.0, seen_there=2, visitors=30):
    """The count sees half of cell 0's arrivals. Cells 1 and 2 are the outskirts, and people live in 9."""
    estimate = commuter_town()
    places = estimate.places.iloc[[0, 1, 2, 2]].assign(
        col=[0, 1, 2, 9], users=[900, visitors, visitors, 30], arrivals=[20_000, *[outskirts / 2] * 2, 50]
    )
    counted = pd.DataFrame({"col": [0, 1], "row": 0, "arrivals": [10_000, seen_there], "users": [500, 2]})
    return replace(estimate, places=places.reset_index(drop=True)), counted


def test_cells_where_many_are_sighted_and_hardly_anyone_stops_are_left_out_with_a_warning():
    kept, warning = without_strays(*town(), min_users=5)
    assert kept.places["col"].tolist() == [0, 9]
    assert "about 2.0% of the expected arrivals" in warning
    assert kept.doubt.warnings == [warning]


def test_a_cell_whose_count_may_be_shown_stays():
    assert without_strays(*town(), min_users=1)[0].places["col"].tolist() == [0, 1, 9]


@pytest.mark.parametrize(
    "case",
    [{"seen_there": 40}, {"outskirts": 100.0}, {"outskirts": 2000.0}, {"visitors": 4}],
    ids=["seen often enough", "too little to judge", "too much to drop", "withheld anyway"],
)
def test_other_faint_cells_stay(case):
    estimate, counted = town(**case)
    kept, warning = without_strays(estimate, counted, min_users=5)
    assert (len(kept.places), warning) == (4, None)
