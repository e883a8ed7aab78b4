"""The costly experiments behind the notebooks, as functions that workers run and the cache keeps."""
