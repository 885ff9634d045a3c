from dataclasses import replace
from datetime import date

import pandas as pd
import pytest

from evcs_spark import UserError
from evcs_spark.charging.demand.travel import Behaviour
from evcs_spark.plans.demand import PlanDemand
from evcs_spark.plans.expected import estimate_summary, mean_week, with_estimate
from evcs_spark.settings import Settings
from tests.estimate.commuters import commuter_town

MONDAYS = [date(2025, 3, 3), date(2025, 3, 10)]


def demand(days=MONDAYS, countable=True, town=None):
    """Cell 0 has enough users seen and expected, cell 1 only expected, cell 2 neither."""
    estimate, settings = town or commuter_town(), Settings()
    behaviour = Behaviour(estimate, settings.demand, settings.charging, settings.plugs)
    counted = pd.DataFrame({"col": [0, 1, 2], "row": 0, "arrivals": [90, 7, 3], "users": [30, 3, 2]})
    found = PlanDemand(counted, None, False, days=days, withheld=counted[1:] if countable else None)
    return with_estimate(found, estimate, behaviour, min_users=5, slot_minutes=30)


def test_each_figure_of_a_cell_needs_enough_users_of_its_own():
    planned = demand()
    assert planned.cells[["col", "arrivals", "expected_arrivals"]].to_numpy().tolist() == [
        [0, 90, 400],
        [1, 0, 80],
        [9, 0, 0],
    ]
    assert planned.privacy["arrivals_left_out"] == 10
    assert estimate_summary(planned)["expected_arrivals"] == 500


def test_cells_with_enough_residents_but_too_few_visitors_give_no_plan():
    town = commuter_town()
    with pytest.raises(UserError, match="no cell has that many visitors"):
        demand(town=replace(town, places=town.places.assign(users=1)))


def test_totals_leave_out_the_withheld_cells_where_those_have_too_few_users_even_together():
    planned = demand(countable=False)
    assert estimate_summary(planned)["expected_arrivals"] == 480
    assert mean_week(planned.estimate)["expected_arrivals"].sum() == 240


def test_capacity_takes_the_electric_cars_of_the_busiest_slot_of_a_mean_week():
    assert demand().peak_vehicles(None).tolist() == pytest.approx([8, 1.6, 0])


def test_a_weekday_without_data_is_blank_and_expired_days_are_like_the_others():
    week = mean_week(demand().estimate)["expected_arrivals"]
    assert (week[8], week.notna().sum()) == (192, 24)
    figures = estimate_summary(demand(days=[date(2025, 2, 24), *MONDAYS]))
    assert (figures["expected_arrivals"], figures["estimate"]["low"]) == (750, 600)
