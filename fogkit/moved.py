"""Released paths that have moved. Importing an old one gives the new module itself, and running it runs the new one."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from importlib.util import find_spec
from types import CodeType, ModuleType

MODULES = {
    "fogkit.data.daphnet": "fogkit.data.sets.daphnet",
    "fogkit.data.userfiles": "fogkit.laboratory.userfiles",
    "fogkit.data.userfiles.intervals": "fogkit.laboratory.userfiles.annotations",
    "fogkit.data.userfiles.source": "fogkit.laboratory.userfiles.opening",
    "fogkit.features.motion": "fogkit.detector.motion",
    "fogkit.learn.splits": "fogkit.learn.search",
    "fogkit.methods.own": "fogkit.detector.live",
    "fogkit.methods.hindsight": "fogkit.detector.hindsight",
    "fogkit.methods.boosted": "fogkit.detector.boosted",
    "fogkit.methods.dilated": "fogkit.detector.dilated",
    "fogkit.methods.adapting": "fogkit.detector.adapting",
    "fogkit.methods.named": "fogkit.detector.named",
    "fogkit.methods.threshold": "fogkit.laboratory.threshold",
    "fogkit.evaluation.lattice": "fogkit.review.lattice",
    "fogkit.evaluation.matrices": "fogkit.review.matrices",
    "fogkit.evaluation.piecewise": "fogkit.laboratory.piecewise",
    "fogkit.evaluation.plausibility": "fogkit.review.plausibility",
    "fogkit.evaluation.screening": "fogkit.laboratory.screening",
    "fogkit.evaluation.training": "fogkit.laboratory.training",
    "fogkit.detector.estimates": "fogkit.laboratory.estimates",
    "fogkit.detector.piecewise": "fogkit.laboratory.piecewise",
    "fogkit.detector.screening": "fogkit.laboratory.screening",
    "fogkit.detector.threshold": "fogkit.laboratory.threshold",
    "fogkit.detector.training": "fogkit.laboratory.training",
    "fogkit.experiments.agreement": "fogkit.benchmark.agreement",
    "fogkit.experiments.benchmark": "fogkit.benchmark.running",
    "fogkit.experiments.cueing": "fogkit.papers.gaitassist.experiments",
    "fogkit.experiments.everyday": "fogkit.benchmark.everyday",
    "fogkit.experiments.extraction": "fogkit.evaluation.validate",
    "fogkit.experiments.laboratory": "fogkit.laboratory",
    "fogkit.experiments.mazilu": "fogkit.papers.mazilu",
    "fogkit.experiments.measure_models": "fogkit.detector.measure_models",
    "fogkit.experiments.plain_forest": "fogkit.detector.plain_forest",
    "fogkit.experiments.prediction": "fogkit.papers.venu.prediction",
    "fogkit.experiments.protocol": "fogkit.benchmark.rules",
    "fogkit.experiments.rebuild_models": "fogkit.detector.rebuild_models",
    "fogkit.experiments.recipe": "fogkit.detector.recipe",
    "fogkit.experiments.results": "fogkit.benchmark.results",
    "fogkit.experiments.strides": "fogkit.papers.tadayon.experiments",
    "fogkit.experiments.thresholds": "fogkit.papers.pepa.experiments",
    "fogkit.experiments.venu": "fogkit.papers.venu.experiments",
    "fogkit.reporting.published": "fogkit.reporting.judging.published",
    "fogkit.reporting.choices": "fogkit.reporting.judging.choices",
    "fogkit.reporting.claims": "fogkit.reporting.judging.claims",
    "fogkit.reporting.measurements": "fogkit.reporting.judging.measurements",
    "fogkit.reporting.readings": "fogkit.reporting.judging.readings",
    "fogkit.reporting.judging.yours": "fogkit.reporting.lessons.yours",
    "fogkit.reporting.pages.curves": "fogkit.reporting.pages.readings_figure",
    "fogkit.reporting.html": "fogkit.reporting.pages.html",
    "fogkit.reporting.page": "fogkit.reporting.pages.page",
    "fogkit.reporting.index": "fogkit.reporting.pages.index",
    "fogkit.reporting.plots": "fogkit.reporting.pages.plots",
    "fogkit.reporting.explorer": "fogkit.reporting.pages.explorer",
    "fogkit.reporting.output": "fogkit.reporting.pages.output",
    "fogkit.reporting.runner": "fogkit.reporting.runs.runner",
    "fogkit.reporting.execute": "fogkit.reporting.runs.execute",
    "fogkit.reporting.staging": "fogkit.reporting.runs.staging",
    "fogkit.reporting.folder": "fogkit.reporting.runs.folder",
    "fogkit.reporting.stored": "fogkit.reporting.runs.stored",
    "fogkit.reporting.check": "fogkit.reporting.runs.check",
    "fogkit.reporting.compare": "fogkit.reporting.runs.against",
    "fogkit.reporting.runs.compare": "fogkit.reporting.runs.against",
    "fogkit.reporting.parameters": "fogkit.reporting.runs.parameters",
}
"""The old name of a module, and its new one. A package takes along those of its modules that have no row here."""

DISSOLVED = {
    "fogkit.experiments": [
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
}
"""The packages that have no folder any more, each with its `__all__`."""


def new_name(name: str) -> str:
    """Where a module is now; empty if it has not moved."""
    package, _, module = name.rpartition(".")
    if name in MODULES:
        return MODULES[name]
    return f"{MODULES[package]}.{module}" if package in MODULES else ""


def _fill(package: ModuleType) -> None:
    """Give a dissolved package its old names, which load on first use."""

    def load(name: str) -> ModuleType:
        if f"{package.__name__}.{name}" not in MODULES:
            raise AttributeError(f"module {package.__name__!r} has no attribute {name!r}")
        return import_module(f"{package.__name__}.{name}")

    vars(package).update(__all__=DISSOLVED[package.__name__], __getattr__=load)


class _Redirect(MetaPathFinder, Loader):
    """Python asks this first, or it would load a moved package's modules a second time, under their old names."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name in DISSOLVED or (new_name(name) and find_spec(new_name(name))):
            return ModuleSpec(name, self, origin=__file__, is_package=name in DISSOLVED)
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in DISSOLVED:
            _fill(module)
        else:
            sys.modules[module.__name__] = import_module(new_name(module.__name__))

    def get_code(self, name: str) -> CodeType:
        """What ``python -m name`` runs."""
        source = f"import runpy; runpy.run_module({new_name(name)!r}, run_name='__main__', alter_sys=True)"
        return compile(source, __file__, "exec")


sys.meta_path.insert(0, _Redirect())
