"""Demand by hour of the week, as a table of shades."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from evcs_spark.report.charts import number_axis
from evcs_spark.report.layers import BLUES

_DAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_NO_ARRIVALS = "#f5f7f9"


def week_table(arrivals: NDArray[np.float64]) -> dict[str, Any] | None:
    """`arrivals` is 7 days by 24 hours, with NaN for a weekday that was not seen."""
    if not np.nansum(arrivals):
        return None
    peak_day, peak_hour = divmod(int(np.nanargmax(arrivals)), 24)
    peak = arrivals[peak_day, peak_hour]
    ticks = number_axis("", [0, peak]).ticks[:-1]
    shades = [BLUES[round(shade)] for shade in np.linspace(0, len(BLUES) - 1, len(ticks))]

    def colour(value: float) -> str:
        return shades[sum(floor <= value for floor, _ in ticks) - 1] if value else _NO_ARRIVALS

    return {
        "peak": {"day": _DAYS[peak_day], "hour": peak_hour, "arrivals": peak},
        "classes": [{"colour": shade, "floor": text} for shade, (_, text) in zip(shades, ticks, strict=True)],
        "days": [
            {"name": name, "hours": [(value, colour(value)) for value in hours[np.isfinite(hours)]]}
            for name, hours in zip(_DAYS, arrivals, strict=True)
        ],
    }
