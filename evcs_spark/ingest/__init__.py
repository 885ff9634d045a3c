"""Users' files to records and rejected rows.

The driver looks at a small sample of each source (`sampling`, `columns`, `time_detection`) and Spark then
reads all of it (`scan`). Both parse with `rows.RowParser`, so what `evcs inspect` shows is what is stored.
"""
