from types import SimpleNamespace

import pandas as pd
import pytest

from evcs_spark.commands.plan.messages import tell_inputs
from evcs_spark.grid import Grid
from evcs_spark.plans.demand import PlanDemand
from evcs_spark.privacy.thresholds import left_out


@pytest.mark.parametrize(("min_users", "is_blamed"), [(1, False), (2, True)])
def test_only_a_threshold_that_can_withhold_someone_is_blamed_for_left_out_cells(
    min_users, is_blamed, capsys
):
    cells = pd.DataFrame({"col": [0], "row": [0], "arrivals": [90]})
    demand = PlanDemand(cells, Grid((48, 11), 1), False, privacy=left_out(pd.Series([3]), 90, min_users))
    tell_inputs(demand, SimpleNamespace(sites=cells), SimpleNamespace(existing=None))
    assert ("privacy.min_users" in capsys.readouterr().err) == is_blamed
