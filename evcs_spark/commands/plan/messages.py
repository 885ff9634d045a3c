"""What `evcs plan` tells the user, before the search and after it."""

from collections.abc import Iterator

from evcs_spark.plans.demand import PlanDemand
from evcs_spark.plans.inputs import PlanFiles, PlanInputs
from evcs_spark.plans.summary import Summary
from evcs_spark.privacy.thresholds import withheld_share
from evcs_spark.report.charging import cost_sentence
from evcs_spark.report.findings import Figures, bounded_layouts, headline
from evcs_spark.report.measure import Measure
from evcs_spark.report.wording import rounded
from evcs_spark.roads.drives import Drives
from evcs_spark.runtime.progress import say, warn
from evcs_spark.settings.siting import SitingSettings


def tell_inputs(demand: PlanDemand, named: PlanInputs, files: PlanFiles) -> None:
    days = f", {demand.days[0]} to {demand.days[-1]}" if demand.days else ""
    arrivals = f"{demand.cells['arrivals'].sum():,.10g} arrivals"
    if demand.estimate:
        arrivals = f"{demand.cells['expected_arrivals'].sum():,.0f} expected arrivals"
    say(
        f"Planning for {arrivals} "
        f"in {_count(len(demand.cells), 'cell')}{days}, with {_count(len(named.sites), 'candidate site')}."
    )
    if files.existing:
        skipped = ", ".join(f"{count:,} {reason}" for reason, count in files.existing.skipped.items())
        say(f"Existing stations: {len(named.existing):,} open; skipped {skipped or 'none'}.")
    # A threshold of one withholds nobody. Cells that expect no session are left out all the same.
    if (privacy := demand.privacy) and privacy["cells_left_out"] and privacy["min_users"] > 1:
        warn(
            f"privacy.min_users = {privacy['min_users']} leaves out "
            f"{_percent(withheld_share(privacy))} of the demand: up to "
            f"{_count(privacy['arrivals_left_out'], 'seen arrival' if demand.estimate else 'arrival')} "
            f"in up to {_count(privacy['cells_left_out'], 'cell')} with fewer distinct users."
        )
    if demand.grid is None:
        warn(
            "The demand file gives cells but nothing says where they lie, so lat and lon stay empty.\n"
            "Add --set 'grid.origin=[LAT, LON]' with the origin that the cells were made with."
        )


def tell_roads(drives: Drives | None, siting: SitingSettings) -> None:
    unit, other = ("minutes", "hops") if drives else ("hops", "minutes")
    if {f"reach_{unit}", f"reach_{other}"} & siting.model_fields_set == {f"reach_{other}"}:
        warn(
            f"siting.reach_{other} is not used {'with' if drives else 'without'} roads.file. "
            f"The reach is siting.reach_{unit} = {siting.reach_in(unit):g}."
        )
    if drives:
        counts = drives.road_map.counts
        say(
            f"Map: {_count(counts['streets'], 'street')}, of which {counts['fragments']:,} are cut off; "
            f"{_count(counts['ways_leaving_the_file'], 'way')} with nodes outside the file."
        )


def tell_results(summary: Summary, folder: str) -> None:
    siting = summary["settings"]["siting"]
    unit, roads = Measure.of(summary).unit, summary["roads"]
    if roads and roads["cells_without_route"]:
        warn(
            f"No route leads to a station from {_count(roads['cells_without_route'], 'cell')} with "
            f"{_percent(roads['share_without_route'])} of the arrivals, {roads['cells_far_from_roads']:,} of "
            "them far from any road of the map. They count as not covered, and stay out of the mean."
        )
    if summary["unreachable_cells"]:
        enough = "too few sites" if siting["station_capacity"] else "no site"
        warn(
            f"{_count(summary['unreachable_cells'], 'cell')} with "
            f"{_percent(summary['unreachable_share'])} of the arrivals cannot be covered: {enough} within "
            f"siting.reach_{unit} = {siting[f'reach_{unit}']:g}. They are listed in unreachable.csv."
        )
    beside = f" beside {summary['existing_stations']:,} existing" if summary["existing_stations"] else ""
    generated = ", on generated data" if summary["synthetic"] else ""
    say(
        f"Plan {summary['settings']['plan']['name']} ({summary['method']}{generated}): "
        f"{_count(summary['stations'], 'new station')}{beside}."
    )
    for label, text in _lines(summary):
        say(f"  {label:<10}{text}")
    say(f"  {'Results':<10}{folder}")


def _lines(summary: Summary) -> Iterator[tuple[str, str]]:
    siting = summary["settings"]["siting"]
    whole, scope = headline(summary)
    unit = Measure.of(summary).unit
    if estimate := summary["estimate"]:
        low, likely, high = map(rounded, (estimate["low"], summary["expected_arrivals"], estimate["high"]))
        yield "Demand", f"about {likely} expected arrivals in all, likely {low} to {high}"
    if summary["roads"]:
        yield "Drive", f"{_mean(whole)} on average to the nearest station"
        reach = f"{siting['reach_minutes']:g} minute{'' if siting['reach_minutes'] == 1 else 's'}"
    else:
        km = whole["mean_hops"] * summary["grid"]["cell_km"]
        yield "Distance", f"{_mean(whole)} ({km:.2f} km) on average to the nearest station"
        reach = _count(siting["reach_hops"], "hop")
    yield "Covered", f"{_covered(whole)} of {scope} within {reach}"
    if summary["all_demand"] and withheld_share(summary["privacy"]):
        planned = f"{_mean(summary)}, {_covered(summary)} covered"
        yield "Planned", f"{planned} in the cells that are not withheld; the lines below are of those"
    if summary[f"lower_bound_{unit}"] is not None:
        yield "Gap", _gap(summary)
    for number, (method, baseline) in enumerate(summary["baselines"].items()):
        stations = _count(round(baseline["stations"]), "new station")
        yield "" if number else "Baselines", f"{method}: {stations}, {_mean(baseline)}"
    for number, phase in enumerate(summary["phases"], 1):
        yield f"Phase {number}", _phase(phase["nested"], phase["alone"])
    for side, figures in (summary["priority"] or {}).items():
        if side != "areas" and figures:
            label = "Priority" if side == "inside" else "Elsewhere"
            yield label, f"{_mean(figures)}, {_covered(figures)} covered"
    if summary["cost"] is not None:
        budget = "" if siting["budget"] is None else f" of a budget of {siting['budget']:,.12g}"
        yield "Cost", f"{summary['cost']:,.12g}{budget}"
    if summary["plugs"] is not None:
        yield from _charging(summary)
    for note in summary["notes"]:
        yield "Note", note


def _gap(summary: Summary) -> str:
    gap = "" if summary["gap"] is None else f"{summary['gap']:.2%} "
    text = f"{gap}above the lower bound of {_mean(summary, 'lower_bound')} for {bounded_layouts(summary)}"
    if summary["priority"]:
        return f"with priority weights the mean is {_mean(summary, 'objective')}, {text}"
    return text


def _phase(nested: Summary, alone: Summary) -> str:
    return (
        f"{_count(round(nested['stations']), 'new station')}, {_mean(nested)}, "
        f"{_covered(nested)} covered (planned alone: {_mean(alone)}, {_covered(alone)})"
    )


def _charging(summary: Summary) -> Iterator[tuple[str, str]]:
    plugs, charging = summary["settings"]["plugs"], summary["charging"]
    at_new = f", {summary['new_plugs']:,.0f} of them at new stations" if summary["existing_stations"] else ""
    yield (
        "Plugs",
        (
            f"{summary['plugs_ac']:,} AC of {plugs['power_kw']:g} kW and {summary['plugs_dc']:,} DC of "
            f"{plugs['dc_power_kw']:g} kW{at_new}; {_percent(charging['served_share'])} of drivers find one"
        ),
    )
    yield "", cost_sentence(summary)
    if charging["limited_stations"]:
        limited, unserved = _count(charging["limited_stations"], "station"), charging["unserved_daily_kwh"]
        yield "Limits", f"sites hold back {limited}; {unserved:,.1f} kWh a day are unserved"
    assumed = (
        "" if charging["source"] == "log" else f", if {_percent(charging['ev_share'])} of cars are electric"
    )
    yield "Energy", f"{summary['daily_kwh']:,.1f} kWh a day at the stations{assumed}"


def _mean(figures: Figures, name: str = "mean") -> str:
    unit = "minutes" if "mean_minutes" in figures else "hops"
    return f"{figures[f'{name}_{unit}']:.3f} {unit}"


def _covered(figures: Figures) -> str:
    return _percent(1 - figures["uncovered_share"])


def _percent(share: float) -> str:
    """Only all is 100%, and only none is 0%."""
    return f"{share:.0%}" if share in (0, 1) else f"{min(max(share, 0.001), 0.999):.1%}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
