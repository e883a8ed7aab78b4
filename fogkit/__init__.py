"""Five freezing-of-gait papers, re-run. Research software, not a medical device.

The names in ``__all__`` are the public library. They load on first use, so that the command line starts at once.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_HOMES = {
    "FogkitError": "errors",
    "Recording": "data.recording",
    "read_recordings": "data.userfiles",
    "C45Classifier": "learn",
    "CFSSelector": "learn",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'fogkit' has no attribute {name!r}")
    return getattr(import_module(f"fogkit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
