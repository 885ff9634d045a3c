"""The model as a plain loop over each user's records. It shares no code with the product."""

from collections import Counter, defaultdict
from datetime import datetime, time, timedelta
from itertools import groupby
from zoneinfo import ZoneInfo


def wall_clock(second, zone):
    return datetime.fromtimestamp(second, ZoneInfo(zone)).replace(tzinfo=None)


def week_of(second, zone):
    day = wall_clock(second, zone).date()
    return day - timedelta(days=day.weekday())


def night_seconds(start, end):
    total, day = 0, start.date() - timedelta(days=1)
    while day <= end.date():
        dusk = datetime.combine(day, time(20))
        total += max(0, (min(end, dusk + timedelta(hours=10)) - max(start, dusk)).total_seconds())
        day += timedelta(days=1)
    return int(total)


def stays(records):
    """Records are (user, second, col, row). Returns (user, col, row, start, end) in order."""
    runs = (list(run) for _, run in groupby(sorted(records), key=lambda r: (r[0], r[2], r[3])))
    return [(run[0][0], run[0][2], run[0][3], run[0][1], run[-1][1]) for run in runs]


def homes(all_stays, zone):
    """The cell by (user, week)."""
    found, latest = {}, {}
    for (user, week), weekly in groupby(all_stays, key=lambda s: (s[0], week_of(s[3], zone))):
        seconds, visits = Counter(), Counter()
        for _, col, row, start, end in weekly:
            began = wall_clock(start, zone)
            night = night_seconds(began, wall_clock(end, zone))
            if night > 0 or began.hour >= 20 or began.hour < 6:
                seconds[col, row] += night
                visits[col, row] += 1
        if visits:
            latest[user] = min(visits, key=lambda cell: (-seconds[cell], -visits[cell], cell))
        if user in latest:
            found[user, week] = latest[user]
    return found


def trips(all_stays, zone, min_stay_s=1800, min_hops=10, on_charge=False):
    """(user, col, row, start, hops, is_arrival) for each stop."""
    home_of, found = homes(all_stays, zone), []
    for user, own in groupby(all_stays, key=lambda s: s[0]):
        hops, previous = 0, None
        for _, col, row, start, end in own:
            hops += abs(col - previous[0]) + abs(row - previous[1]) if previous else 0
            previous = (col, row)
            if end - start >= min_stay_s:
                at_home = home_of.get((user, week_of(start, zone))) == (col, row)
                arrives = hops >= min_hops and not at_home
                found.append((user, col, row, start, hops, arrives))
                if at_home or arrives or not on_charge:
                    hops = 0
    return found


def demand(all_trips, zone, range_km=300):
    """(arrivals, metres) by (col, row, start of the half hour), for 1 km cells."""
    slots = defaultdict(lambda: (0, 0))
    for _, col, row, start, hops, arrives in all_trips:
        if arrives:
            clock = wall_clock(start, zone)
            slot = (col, row, start - clock.minute % 30 * 60 - clock.second)
            slots[slot] = (slots[slot][0] + 1, slots[slot][1] + 1000 * min(hops, range_km))
    return dict(slots)
