"""What every section of the settings shares."""

from typing import Annotated
from zoneinfo import available_timezones

from pydantic import AfterValidator, BaseModel, ConfigDict


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, populate_by_name=True)


def _known_zone(name: str) -> str:
    if name not in available_timezones():
        raise ValueError("should be an IANA time zone such as Europe/Paris")
    return name


ZoneName = Annotated[str, AfterValidator(_known_zone)]
