"""The stages of a run: each reads, calls the rooms below it, and writes."""
