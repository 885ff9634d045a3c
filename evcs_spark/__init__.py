"""Where to build EV charging stations, from mobile-phone location records."""

from evcs_spark.errors import UserError

__all__ = ["UserError"]
