"""One reader for the tables that phones, loggers and labs write.

`source` turns a file into lines, and `layout` finds the table in them. `title` reads the lines above it, and `devices`
adds what known loggers leave unsaid. `names` and `columns` find what each column holds; `cells`, `stamps` and `labels`
parse it. `timeline`, `clock` and `stretches` make the sampling even, `units` and `gyroscope` convert, and `reading`
joins the steps.
"""

from fogkit.data.userfiles.reading import Reading, read_file, read_recordings

__all__ = ["Reading", "read_file", "read_recordings"]
