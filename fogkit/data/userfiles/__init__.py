"""One reader for the tables that phones, loggers and labs write.

`source` turns a file into lines, `layout` finds the table in them, `names` and `columns` find what each column holds,
`cells` and `stamps` parse it, `clock` makes the sampling even, `units` converts, and `reading` joins the steps.
"""

from fogkit.data.userfiles.reading import Reading, read_file, read_recordings

__all__ = ["Reading", "read_file", "read_recordings"]
