"""Recordings and their readers."""

from fogkit.data.daphnet import daphnet_inventory, read_daphnet
from fogkit.data.everyday import read_everyday
from fogkit.data.recording import Recording, by_subject
from fogkit.data.source import find_data
from fogkit.data.synthetic import synthetic_cohort
from fogkit.data.trials import read_tdcsfog, read_turning

__all__ = [
    "Recording",
    "by_subject",
    "daphnet_inventory",
    "find_data",
    "read_daphnet",
    "read_everyday",
    "read_tdcsfog",
    "read_turning",
    "synthetic_cohort",
]
