"""The experiments of Mazilu et al. 2012, under their own split and under leak-free ones.

A `Protocol` describes one experiment, and `run` carries out a list of them. On its way, a patient's signal becomes a
`table` of windows, then `scores` from held-out folds, then `outcomes`. A `Plan` makes the protocols of chapter 02.
"""

from fogkit.experiments.mazilu.outcomes import Outcome as Outcome
from fogkit.experiments.mazilu.plan import Plan
from fogkit.experiments.mazilu.protocol import MEDIANS as MEDIANS
from fogkit.experiments.mazilu.protocol import RATE_HZ as RATE_HZ
from fogkit.experiments.mazilu.protocol import Protocol
from fogkit.experiments.mazilu.rival import beside_bachlin
from fogkit.experiments.mazilu.running import run
from fogkit.experiments.mazilu.running import run_patient as run_patient
from fogkit.experiments.mazilu.table import WindowTable as WindowTable
from fogkit.experiments.mazilu.table import shift_labels, window_table

__all__ = ["Plan", "Protocol", "beside_bachlin", "run", "shift_labels", "window_table"]
