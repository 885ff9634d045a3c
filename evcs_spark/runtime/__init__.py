"""The Spark session, Spark-side helpers and progress output."""
