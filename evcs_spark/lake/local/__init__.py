"""Tables on this machine's disk: Arrow writes their files, and delta-rs keeps their log."""
