"""Each paper's experiments. A module's public names are in its own `__all__`."""

from fogkit.lazy import exports

_MODULES = [
    "benchmark",
    "cueing",
    "everyday",
    "extraction",
    "laboratory",
    "mazilu",
    "prediction",
    "strides",
    "thresholds",
    "venu",
]
__all__, __getattr__, __dir__ = exports(__name__, **dict.fromkeys(_MODULES, ""))
