"""Settings for the processes that fogkit itself starts: the command line and its kernels."""

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
"""Keeps the numerical libraries' threads from fighting with the workers."""

GC_THRESHOLD = 100_000
"""Importing and drawing make many small objects, which Python's default would scan over and over."""
