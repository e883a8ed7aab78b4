"""Detectors as versioned JSON files. Loading builds only fogkit's own classes and runs nothing from the file."""

import base64
import hashlib
import json
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.base import BaseEstimator

from fogkit import __version__
from fogkit.data.recording import Recording
from fogkit.errors import FogkitError
from fogkit.files import write_new
from fogkit.methods.base import Detector

FORMAT, VERSION = "fogkit-model", 2
"""Format 2 added hindsight, the dilated networks and adapting, and packs long arrays of floats as bytes."""

MAX_BYTES = 1 << 30
_PACKED_FROM, _MAX_WINDOW = 32, 1 << 18


def _stored_class(name: str) -> type[BaseEstimator] | None:
    """The estimator that `fogkit.methods` or `fogkit.learn` offers under this name."""
    for package in ("fogkit.methods", "fogkit.learn"):
        if name in (module := import_module(package)).__all__:
            found = getattr(module, name)
            return found if isinstance(found, type) and issubclass(found, BaseEstimator) else None
    return None


def _is_learned(name: str) -> bool:
    return name.endswith("_") and not name.startswith("_")


def _encode(value: Any) -> Any:
    match value:
        case np.generic():
            return _encode(value.item())
        case float() if not np.isfinite(value):
            return {"float": str(value)}
        case None | bool() | int() | float() | str():
            return value
        case np.ndarray() if value.dtype.kind == "f" and value.size >= _PACKED_FROM:
            return {
                "base64": base64.b64encode(value.tobytes()).decode(),
                "dtype": value.dtype.str,
                "shape": value.shape,
            }
        case np.ndarray() if value.dtype.kind in "biufU":
            flat = value.ravel()
            items = (flat.astype(str).astype(float) if value.dtype == np.float32 else flat).tolist()
            if value.dtype.kind == "f":
                items = [x if np.isfinite(x) else str(x) for x in items]
            return {"array": items, "dtype": value.dtype.str, "shape": value.shape}
        case list():
            return [_encode(item) for item in value]
        case tuple():
            return {"tuple": _encode(list(value))}
        case dict() if all(isinstance(key, str) for key in value):
            return {"dict": {key: _encode(item) for key, item in value.items()}}
        case BaseEstimator() if _stored_class(type(value).__name__) is type(value):
            return {
                "class": type(value).__name__,
                "settings": {name: _encode(item) for name, item in value.get_params(deep=False).items()},
                "learned": {name: _encode(item) for name, item in vars(value).items() if _is_learned(name)},
            }
    raise FogkitError(f"A {type(value).__name__} cannot be saved: model files hold only fogkit's own classes.")


def _decode(value: Any) -> Any:
    match value:
        case list():
            return [_decode(item) for item in value]
        case {"float": text}:
            return float(text)
        case {"array": items, "dtype": dtype, "shape": shape} if np.dtype(dtype).kind in "biufU":
            return np.array(items, dtype).reshape(shape)
        case {"base64": text, "dtype": dtype, "shape": shape} if np.dtype(dtype).kind == "f":
            return np.frombuffer(base64.b64decode(text, validate=True), dtype).reshape(shape).copy()
        case {"tuple": items}:
            return tuple(_decode(items))
        case {"dict": items}:
            return {key: _decode(item) for key, item in items.items()}
        case {"class": name, "settings": settings, "learned": learned} if kind := _stored_class(name):
            estimator = kind(**_decode({"dict": settings}))
            vars(estimator).update({key: _decode(item) for key, item in learned.items() if _is_learned(key)})
            return estimator
        case dict():
            raise ValueError("it holds an unknown kind of value")
    return value


def _checksum(model: object) -> str:
    return hashlib.sha256(json.dumps(model, sort_keys=True).encode()).hexdigest()


def _require_numbers(value: Any, name: str) -> None:
    """Refuse a NaN at any depth, and a detector's infinite setting: nothing is above either, so nothing is found."""
    match value:
        case BaseEstimator():
            for key, item in vars(value).items():
                if isinstance(value, Detector) and isinstance(item, float) and np.isinf(item):
                    raise ValueError(f"{key} is infinite")
                if not key.startswith("_"):
                    _require_numbers(item, key)
        case list() | tuple() | dict():
            for item in value.values() if isinstance(value, dict) else value:
                _require_numbers(item, name)
        case float() | np.floating() | np.ndarray() if np.asarray(value).dtype.kind == "f" and np.isnan(value).any():
            raise ValueError(f"{name} is not a number")


def _try_out(detector: object) -> None:
    """Decide on a few seconds of signal, which fails if learned state is missing or does not fit together."""
    if not isinstance(detector, Detector) or type(detector) is Detector:
        raise ValueError(f"a bare {type(detector).__name__} detects nothing")
    _require_numbers(detector, "")
    if (samples := detector.window + 4 * detector.hop) > _MAX_WINDOW:
        raise ValueError("its window or hop is absurdly long")
    sensors = detector.placements
    wave = np.outer(np.sin(np.arange(samples)), np.ones(3 * len(sensors)))
    with np.errstate(all="ignore"):
        if detector.predict(Recording(wave, detector.rate_hz, sensors=sensors)).score.isna().any():
            raise ValueError("its scores are not numbers")


def save_model(detector: Detector, path: str | Path, *, about: str = "", overwrite: bool = False) -> None:
    """Write a fitted detector as JSON, with a line `about` it. An existing file is kept unless `overwrite`."""
    model = _encode(detector)
    try:
        _try_out(detector)
    except AttributeError:
        raise FogkitError(f"This {type(detector).__name__} is not trained yet. Call fit before saving it.") from None
    except ValueError as error:
        raise FogkitError(f"This model would not work ({error}). Check its settings, and train it again.") from None
    head = {"format": FORMAT, "version": VERSION, "fogkit": __version__, "about": about, "sha256": _checksum(model)}
    write_new(Path(path), json.dumps(head | {"model": model}, separators=(",", ":")) + "\n", overwrite)


def load_model(path: str | Path) -> Detector:
    """Read a detector that `save_model` wrote. Its line of description is in `about_`."""
    path = Path(path)
    try:
        if path.stat().st_size > MAX_BYTES:
            raise ValueError("it is over 1 GB")
        stored = json.loads(path.read_bytes())
        if not isinstance(stored, dict) or stored.get("format") != FORMAT:
            raise ValueError("it lacks the format mark")
        if type(stored["version"]) is not int or stored["version"] < 1:
            raise ValueError("its format has no number")
        if not (newer := stored["version"] > VERSION):
            if stored["sha256"] != _checksum(stored["model"]):
                raise ValueError("its checksum does not match")
            detector = _decode(stored["model"])
            _try_out(detector)
            detector.about_ = str(stored["about"])
    except OSError as error:
        raise FogkitError(f"Cannot read the model {path}: {error.strerror}. Check the path.") from None
    except Exception as error:  # what a damaged setting breaks depends on the method
        cause = "it is not JSON" if isinstance(error, json.JSONDecodeError | UnicodeError) else str(error)[:100]
        raise FogkitError(f"{path} is damaged or is no fogkit model ({cause}). Copy or train it again.") from None
    if newer:
        raise FogkitError(
            f"{path} has model format {stored['version']}, newer than {VERSION}. Upgrade fogkit to use it."
        )
    return detector
