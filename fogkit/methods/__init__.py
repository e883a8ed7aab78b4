"""One module per paper, and fogkit's own detector. Each loads on first use."""

from fogkit.lazy import exports

__all__, __getattr__, __dir__ = exports(
    __name__,
    Detector="base",
    FreezeIndex="freeze_index",
    Bachlin="freeze_index",
    Pepa="pepa",
    Mazilu="mazilu",
    WaveletCRF="venu",
    GaitAssist="gaitassist",
    FogkitDetector="own",
    HindsightDetector="hindsight",
    shipped_model="own",
    Tadayon="tadayon",
    imu_strides="zero_velocity",
)
