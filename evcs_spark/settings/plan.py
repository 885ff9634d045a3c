"""Which days a plan is made from, and under which name it is kept."""

from datetime import date

from pydantic import Field

from evcs_spark.settings.section import Section


class PlanSettings(Section):
    name: str = Field("default", pattern=r"^[A-Za-z0-9][A-Za-z0-9_.-]{0,99}$")
    first_day: date | None = Field(None, alias="from")
    last_day: date | None = Field(None, alias="to")
