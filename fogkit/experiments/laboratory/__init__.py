"""A laboratory's own cohort: what was read, which method works on it, and what to use."""

from fogkit.experiments.laboratory.advice import advise
from fogkit.experiments.laboratory.comparison import LABELS, compare, metrics_table, patients_table
from fogkit.experiments.laboratory.example import write_example
from fogkit.experiments.laboratory.leak import leak
from fogkit.experiments.laboratory.survey import alignment, inventory, misaligned, read_files

__all__ = [
    "LABELS",
    "advise",
    "alignment",
    "compare",
    "inventory",
    "leak",
    "metrics_table",
    "misaligned",
    "patients_table",
    "read_files",
    "write_example",
]
