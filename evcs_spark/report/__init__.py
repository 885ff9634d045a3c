"""From figures to the report page and the exported files."""
