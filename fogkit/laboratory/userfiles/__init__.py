"""One reader for the tables that phones, loggers and labs write.

`reading` joins the steps; start there.

1. The table. `source`, `parquet` and `printouts` turn a file into lines, and `layout` finds the table in them. `title`
   reads the lines above it, and `devices` adds what known loggers leave unsaid.
2. The columns. `names`, `columns` and `timecolumns` find what each holds, which gives a `plan`. `cells`, `stamps` and
   `labels` parse them.
3. Time. `twoclocks` checks one clock by another, `zeros` finds filled gaps, and `timeline`, `clock` and `stretches`
   make the sampling even.
4. Units. `units` and `gyroscope` convert.

Labels may come as intervals. `marks`, `boris` and `elan` read the annotations, with `headings` and `timepairs` for a
table's columns. `owners` takes a recording's own rows, `tiers` finds the freezes among them, `dividing` checks the
columns that are left, and `annotations` lays the freezes on the signal. `cohort` reads a table of recordings.
`vocabulary`, `smalltable` and `spans` serve them.
"""

from fogkit.laboratory.userfiles.cohort import read_cohort
from fogkit.laboratory.userfiles.reading import Reading, read_file, read_recordings

__all__ = ["Reading", "read_cohort", "read_file", "read_recordings"]
