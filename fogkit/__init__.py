"""Five freezing-of-gait papers, re-run. Research software, not a medical device.

The public library is what this package and its subpackages name in ``__all__``.
"""

from fogkit import edits, process  # noqa: F401 (they note the code as it is imported, and the time)
from fogkit.lazy import exports

__version__ = "0.4.0"

__all__, __getattr__, __dir__ = exports(
    __name__,
    FogkitError="errors",
    Recording="data.recording",
    read_cohort="laboratory.userfiles",
    read_recordings="laboratory.userfiles",
    labelled_windows="review.windows",
    Detector="methods.base",
    load_model="methods.store",
    save_model="methods.store",
    shipped_model="detector.live",
    C45Classifier="learn",
    CFSSelector="learn",
    benchmark="",
    laboratory="",
    review="",
)
