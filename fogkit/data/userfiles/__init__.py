"""One reader for the tables that phones, loggers and labs write.

`source` turns a file into lines, and `layout` finds the table in them. `title` reads the lines above it, and `devices`
adds what known loggers leave unsaid. `names` and `columns` find what each column holds; `cells`, `stamps` and `labels`
parse it. `timeline`, `clock` and `stretches` make the sampling even, `units` and `gyroscope` convert, and `reading`
joins the steps.

Labels may come as intervals: `marks` and `elan` read the annotations, `tiers` finds the freezes among them, and
`intervals` lays those on the signal. `cohort` reads a table of recordings. `smalltable` and `spans` serve them.
"""

from fogkit.data.userfiles.cohort import read_cohort
from fogkit.data.userfiles.reading import Reading, read_file, read_recordings

__all__ = ["Reading", "read_cohort", "read_file", "read_recordings"]
