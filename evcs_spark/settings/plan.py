"""Which days a plan is made from, and under which name it is kept."""

import re
from datetime import date
from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from evcs_spark.settings.section import Section


class PlanSettings(Section):
    name: str = "default"
    first_day: date | None = Field(None, alias="from")
    last_day: date | None = Field(None, alias="to")

    @field_validator("name", mode="before")
    @classmethod
    def _names_a_folder(cls, name: Any) -> str:
        """TOML reads `2030` as a number and `2030-01-01` as a date, and both are good names."""
        if isinstance(name, bool | float) or not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,99}", str(name)):
            raise ValueError(
                "should be up to 100 letters, digits, dots, dashes and underscores, such as phase-2"
            )
        return str(name)

    @field_validator("first_day", "last_day", mode="before")
    @classmethod
    def _is_no_number(cls, day: Any) -> Any:
        if isinstance(day, int | float):
            raise ValueError("should be a date such as 2025-03-31")
        return day

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.first_day and self.last_day and self.first_day > self.last_day:
            raise ValueError(f"plan.from ({self.first_day}) is after plan.to ({self.last_day})")
        return self
