"""One typed, validated tree of settings. `docs/settings.md` describes every key."""

from evcs_spark.settings.loading import parse_settings
from evcs_spark.settings.tree import Settings

__all__ = ["Settings", "parse_settings"]
