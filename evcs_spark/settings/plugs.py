"""How many plugs a station gets."""

from pydantic import Field

from evcs_spark.settings.section import Section


class PlugsSettings(Section):
    service_level: float = Field(0.95, ge=0.5, le=0.9999)  # share of arrivals that find a plug free
    power_kw: float = Field(11, ge=1, le=2000)
    idle_minutes: float = Field(15, ge=0, le=1440)  # a car holds its plug this long after charging
