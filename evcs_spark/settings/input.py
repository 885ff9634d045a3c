"""How record files are read."""

from pydantic import Field

from evcs_spark.settings.section import Section, ZoneName


class InputSettings(Section):
    columns: dict[str, str] | list[str] | None = None
    towers: str | None = None
    tower_columns: dict[str, str] | list[str] | None = None
    time_format: str | None = None
    time_zone: ZoneName | None = None
    max_rejected_share: float = Field(0.05, ge=0, le=1)
