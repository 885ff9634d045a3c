"""`evcs plan`: from demand to a layout, its plugs and its exports."""

import json

from evcs_spark.commands.area import study_area
from evcs_spark.commands.maps import open_drives
from evcs_spark.commands.plan.charging import with_plugs
from evcs_spark.commands.plan.demand import load_file_demand, load_plan_demand
from evcs_spark.commands.plan.files import check_roads, read_plan_files
from evcs_spark.commands.plan.messages import tell_inputs, tell_results, tell_roads
from evcs_spark.commands.quality import published_quality
from evcs_spark.commands.stored import demand_settings
from evcs_spark.lake.plan_tables import LAYOUTS
from evcs_spark.lake.store import Lake
from evcs_spark.lake.where import among
from evcs_spark.plans.exports import to_json
from evcs_spark.plans.folder import folder_files
from evcs_spark.plans.inputs import build_inputs
from evcs_spark.plans.summary import Summary, layout_summary, source_summary, station_table
from evcs_spark.runtime import storage
from evcs_spark.runtime.islands import available_islands
from evcs_spark.runtime.progress import step, warn
from evcs_spark.settings import Settings
from evcs_spark.siting.planner import plan_layout
from evcs_spark.travel import Hops, Travel
from evcs_spark.travel.catchments import find_catchments


def plan(lake: Lake, settings: Settings, demand_file: str | None = None) -> None:
    """Replace the plan `plan.name`: its folder under `plans/` and its rows of the `layouts` table."""
    check_roads(settings.roads, settings.siting)
    files = read_plan_files(settings.siting, settings.grid.area, settings.population.zones)
    settings.charging.check_phases(settings.siting.phases)
    if demand_file:
        demand = load_file_demand(lake, settings, demand_file, files.existing)
    else:
        with step("Reading demand"):
            settings = demand_settings(lake, settings)
            demand = load_plan_demand(lake, settings, files.zones)
    if files.zones and (demand_file or not settings.demand.estimates(settings.cleaning)):
        warn("population.zones is not used: it weighs the estimate from records (demand.estimate).")
    drives = open_drives(lake, settings.roads, demand.cells, demand.grid)
    files, area = files.with_map(drives, settings.siting), study_area(settings.grid.area)
    travel: Travel = drives or Hops()
    named = build_inputs(demand, files, area, travel, settings.siting, settings.demand)
    tell_inputs(demand, named, files)
    tell_roads(drives, settings.siting)
    name = settings.plan.name
    folder = storage.join(lake.out, "plans", name)
    with lake.writing("plan", settings) as run:
        with step("Searching for a layout") as progress:
            result = plan_layout(named.siting, settings.siting, available_islands(), progress)
        stations = station_table(named, result)
        catchments = find_catchments(travel, named.siting.cells, travel.locate(stations))
        stations["arrivals_served"] = catchments.served(demand.cells["arrivals"].to_numpy())
        stations, plug_figures, plug_files = with_plugs(lake, demand, named.siting, stations, settings)
        summary = {
            **layout_summary(demand, named, result, stations, files, settings.siting),
            **plug_figures,
            **source_summary(demand, settings.grid.cell_km),
            "settings": settings.model_dump(mode="json", by_alias=True),
            **(
                _provenance(lake, settings.privacy.min_users)
                if demand.days
                else {"table_versions": {}, "quality": None}
            ),
        }
        exports = folder_files(demand, named, result, stations, summary) | plug_files
        with step("Writing the plan"):
            rows = stations.assign(plan=name, synthetic=demand.synthetic).to_dict("records")
            run.replace(LAYOUTS, json.loads(to_json({"rows": rows}))["rows"], among("plan", [name]))
            storage.replace_folder(folder, exports)
            counts = {key: summary[key] for key in ("stations", "existing_stations", "demand_cells")}
            run.finish(counts, facts={"plan": name, "demand_file": demand_file})
    tell_results(summary, folder)


def _provenance(lake: Lake, min_users: int) -> Summary:
    return {"table_versions": lake.versions(), **published_quality(lake, min_users)}
