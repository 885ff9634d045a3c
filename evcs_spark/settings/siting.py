"""What to build, and how the layout is searched for."""

from typing import Literal

from pydantic import Field

from evcs_spark.settings.section import Section


class SitingSettings(Section):
    method: Literal["random", "greedy", "ga", "memetic"] = "memetic"
    reach_hops: int = Field(3, ge=0)
    stations: Literal["auto"] | int = "auto"
    offset: Literal["auto"] | float = 0.0
    seed: int = Field(0, ge=0)
    islands: int = Field(4, ge=1)
    time_limit_s: float | None = Field(None, gt=0)
    station_capacity: float | None = Field(None, gt=0)
    # Files, read by the plan stage.
    existing: str | None = None
    candidates: str | None = None
    excluded: str | None = None
    priority: str | None = None
