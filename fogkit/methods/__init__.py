"""The papers' methods, one module for each. Each loads on first use."""

from fogkit.lazy import exports

__all__, __getattr__, __dir__ = exports(
    __name__,
    Detector="base",
    FromFunctions="functions",
    FreezeIndex="freeze_index",
    Bachlin="freeze_index",
    Pepa="pepa",
    Mazilu="mazilu",
    WaveletCRF="venu",
    GaitAssist="gaitassist",
    Tadayon="tadayon",
    imu_strides="zero_velocity",
    # These have moved to fogkit.detector.
    FogkitDetector="own",
    HindsightDetector="hindsight",
    shipped_model="own",
)
