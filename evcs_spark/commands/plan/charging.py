"""Find the sessions that a layout has to take, and size its plugs for them."""

from typing import Any

import numpy as np
import pandas as pd

from evcs_spark.aggregates.runner.stored import stored_rows
from evcs_spark.aggregates.week import week_totals
from evcs_spark.charging.demand.forecast import forecast_of_counts
from evcs_spark.charging.demand.travel import TravelSessions
from evcs_spark.charging.sizing.choice import Choice
from evcs_spark.lake.store import Lake
from evcs_spark.lake.tables import DEMAND, TRIPS
from evcs_spark.plans.charging import Charging
from evcs_spark.plans.demand import PlanDemand
from evcs_spark.runtime.progress import step
from evcs_spark.settings import Settings
from evcs_spark.siting.model.inputs import SitingInputs


def with_plugs(
    lake: Lake, demand: PlanDemand, inputs: SitingInputs, stations: pd.DataFrame, settings: Settings
) -> tuple[pd.DataFrame, dict[str, Any], dict[str, bytes]]:
    """As `Charging.size`. Demand without times gets no plugs."""
    if demand.sessions is None and not demand.days:
        return stations, {}, {}
    with step("Sizing plugs"):
        source, siting, travel = demand.sessions, settings.siting, inputs.travel
        if source is None:
            window, minutes = (demand.days[0], demand.days[-1]), settings.time.slot_minutes
            slots, trips = (stored_rows(lake, table).between("day", *window) for table in (DEMAND, TRIPS))
            source = forecast_of_counts(
                week_totals(slots, trips, demand.cells, str(demand.zone), minutes),
                len(demand.cells),
                demand.days,
                minutes,
                settings.demand,
                settings.plugs,
                settings.privacy.min_users,
            )
        reach = siting.reach_in(travel.unit) if siting.reach_limit else np.inf
        choice = Choice(travel, inputs.cells, travel.locate(stations), reach)
        ev_share = (
            source.behaviour.ev_share if isinstance(source, TravelSessions) else settings.demand.ev_share
        )
        shares = settings.charging.phase_ev_shares
        return Charging(source, stations, choice, settings.plugs, siting.seed, ev_share, shares).size(demand)
