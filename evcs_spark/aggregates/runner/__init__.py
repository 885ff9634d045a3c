"""Gives a sum its rows: on this machine's threads where Arrow reaches a table, and else in Spark tasks."""
