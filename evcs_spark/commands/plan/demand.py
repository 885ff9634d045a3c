"""Read the demand of a plan: the stored one in the plan's window, or that of a file."""

from dataclasses import replace
from datetime import date, datetime
from zoneinfo import ZoneInfo

from evcs_spark.aggregates.cells import count_cells, days_of
from evcs_spark.aggregates.people import arriving_users
from evcs_spark.aggregates.runner.stored import stored_rows
from evcs_spark.charging.demand.travel import Behaviour
from evcs_spark.charging.logs.reading import is_log
from evcs_spark.commands.area import study_area
from evcs_spark.commands.place_files import read_place_file
from evcs_spark.commands.plan.estimate import load_estimate
from evcs_spark.commands.plan.log import read_session_points
from evcs_spark.commands.stored import retained_from, stored_basis
from evcs_spark.errors import UserError
from evcs_spark.grid import Grid
from evcs_spark.lake.store import Lake
from evcs_spark.lake.tables import DEMAND, TRIPS
from evcs_spark.places.demand import origin_of, read_demand, sum_by_cell
from evcs_spark.places.points import Points
from evcs_spark.places.sheet import read_sheet
from evcs_spark.places.zones import Zones
from evcs_spark.plans.demand import PlanDemand, days_with_data, inside_area
from evcs_spark.plans.expected import with_estimate, within
from evcs_spark.plans.exported import exported_demand
from evcs_spark.plans.inputs import place
from evcs_spark.plans.logged import cells_of_sessions, logged_sessions, on_local_clock
from evcs_spark.plans.on_roads import at_middles
from evcs_spark.plans.strays import without_strays
from evcs_spark.privacy.export.reading import Export, is_export, read_export
from evcs_spark.privacy.thresholds import suppress
from evcs_spark.runtime.progress import say, warn
from evcs_spark.settings import Settings
from evcs_spark.settings.mobility import DemandSettings


def load_plan_demand(lake: Lake, settings: Settings, zones: Zones | None = None) -> PlanDemand:
    """Per cell, the stored arrivals of the plan's window, and the expected ones where they are asked for."""
    basis = stored_basis(lake, settings)
    if basis is None:
        raise UserError(f"{lake.out} holds no demand. Run `evcs run` first, or give --demand FILE.")
    days, ingest = planning_days(lake, settings), lake.runs("ingest")[-1].facts
    window = settings.plan.first_day, settings.plan.last_day
    _warn_of_expired_users(lake, days[0], basis.zone)
    counted_in = lake.runs("demand")[-1].settings["grid"]["area"]
    if counted_in not in (None, settings.grid.model_dump(mode="json")["area"]):
        warn(f"The demand was counted inside grid.area = {counted_in}. A plan can narrow that, not widen it.")
    demand, trips = (stored_rows(lake, table).between("day", *window) for table in (DEMAND, TRIPS))
    area, min_users, estimate = study_area(settings.grid.area), settings.privacy.min_users, None
    counted = inside_area(count_cells(demand, trips), area, basis.grid)
    if settings.demand.estimates(settings.cleaning):
        estimate = load_estimate(lake, days, basis.grid, zones, settings.demand, settings.population)
    withheld = counted[counted["users"] < min_users]
    countable = len(withheld) and arriving_users(trips, withheld) >= min_users
    synthetic = bool(ingest.get("synthetic"))
    found = PlanDemand(
        counted, basis.grid, synthetic, basis.zone, days, withheld=withheld if countable else None
    )
    if estimate:
        inside, warning = without_strays(within(estimate, area, basis.grid), counted, min_users)
        if warning:
            warn(warning)
        behaviour = Behaviour(estimate, settings.demand, settings.charging, settings.plugs)
        return with_estimate(found, inside, behaviour, min_users, settings.time.slot_minutes)
    cells, privacy = suppress(counted, min_users)
    return replace(found, cells=cells, privacy=privacy)


def planning_days(lake: Lake, settings: Settings) -> list[date]:
    with_demand = days_of(stored_rows(lake, DEMAND))
    quality = lake.runs("ingest")[-1].facts.get("quality")
    if not with_demand:
        raise _no_arrivals(settings.demand)
    return days_with_data(with_demand, quality, settings.plan.first_day, settings.plan.last_day)


def load_file_demand(
    lake: Lake, settings: Settings, location: str, existing: Points | None = None
) -> PlanDemand:
    """The grid is the stored one, or else the given one, or else one laid over the file's own positions."""

    def read(data: bytes, name: str) -> Export | tuple[bool, Points]:
        if is_export(data):
            return read_export(data, name)
        if is_log(sheet := read_sheet(data, name)):
            return True, read_session_points(sheet, existing, settings.input.time_format)
        return False, read_demand(data, name)

    content = read_place_file("--demand", location, read)
    if isinstance(content, Export):
        if settings.plan.first_day or settings.plan.last_day:
            warn("plan.from and plan.to do not apply to an export: all of it is used.")
        return exported_demand(content, study_area(settings.grid.area), settings)
    are_sessions, points = content
    basis = stored_basis(lake, settings)
    origin = settings.grid.origin or origin_of(points, settings.grid.cell_km)
    grid = basis.grid if basis else Grid(origin, settings.grid.cell_km) if origin else None
    if grid and not settings.grid.origin:
        source = "the tables" if basis else "the file"
        say(f"Grid: {grid.cell_km:g} km cells, origin {list(grid.origin)}, from {source}.")
    rows = place(points, grid)
    if are_sessions:
        rows = on_local_clock(rows, basis.zone if basis else settings.time.zone, grid, settings.plan)
        cells = inside_area(
            cells_of_sessions(rows, settings.time.slot_minutes), study_area(settings.grid.area), grid
        )
        sessions = logged_sessions(rows, cells, existing, grid)
        if settings.roads.file:
            cells = at_middles(cells, rows.assign(arrivals=1))
        return PlanDemand(cells, grid, False, sessions=sessions, skipped_sessions=points.skipped)
    if settings.plan.first_day or settings.plan.last_day:
        warn("plan.from and plan.to do not apply to a demand file: all of it is used.")
    if settings.siting.station_capacity and rows["peak"].isna().all() and (rows["slot"] == "").all():
        warn(f"{location} has no peak column, so siting.station_capacity takes all arrivals to come at once.")
    cells = inside_area(sum_by_cell(rows), study_area(settings.grid.area), grid)
    if settings.roads.file and grid:
        cells = at_middles(cells, rows)
        if (positions := len(rows.merge(cells[["col", "row"]]).drop_duplicates(["lat", "lon"]))) > len(cells):
            say(
                f"The file's {positions:,} positions fall into {len(cells):,} cells, each of which drives "
                "from its middle. A smaller grid.cell_km keeps more of them apart."
            )
    return PlanDemand(cells, grid, bool(rows["synthetic"].any()))


def _warn_of_expired_users(lake: Lake, first_day: date, zone: str) -> None:
    cutoff_s = retained_from(lake)
    if cutoff_s and first_day < (retained := datetime.fromtimestamp(cutoff_s, ZoneInfo(zone)).date()):
        warn(
            f"Trips before {retained} are past their retention, so privacy.min_users counts later users only."
        )


def _no_arrivals(demand: DemandSettings) -> UserError:
    return UserError(
        f"No demand left: no stop of demand.min_stay_minutes = {demand.min_stay_minutes:g} away from home "
        f"ends a trip of demand.min_trip_km = {demand.min_trip_km:g}.\n"
        "Lower them and run `evcs demand` again."
    )
