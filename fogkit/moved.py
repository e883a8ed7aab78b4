"""Released paths that have moved. Importing an old one gives the new module itself, and running it runs the new one."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

MODULES = {
    "fogkit.features.motion": "fogkit.detector.motion",
    "fogkit.methods.own": "fogkit.detector.live",
    "fogkit.methods.hindsight": "fogkit.detector.hindsight",
    "fogkit.methods.boosted": "fogkit.detector.boosted",
    "fogkit.methods.dilated": "fogkit.detector.dilated",
    "fogkit.methods.adapting": "fogkit.detector.adapting",
    "fogkit.methods.named": "fogkit.detector.named",
    "fogkit.methods.threshold": "fogkit.detector.threshold",
    "fogkit.evaluation.screening": "fogkit.detector.screening",
    "fogkit.evaluation.training": "fogkit.detector.training",
    "fogkit.evaluation.piecewise": "fogkit.detector.piecewise",
    "fogkit.experiments.recipe": "fogkit.detector.recipe",
    "fogkit.experiments.rebuild_models": "fogkit.detector.rebuild_models",
    "fogkit.experiments.measure_models": "fogkit.detector.measure_models",
    "fogkit.reporting.published": "fogkit.reporting.judging.published",
    "fogkit.reporting.choices": "fogkit.reporting.judging.choices",
    "fogkit.reporting.claims": "fogkit.reporting.judging.claims",
    "fogkit.reporting.measurements": "fogkit.reporting.judging.measurements",
    "fogkit.reporting.readings": "fogkit.reporting.judging.readings",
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
    "fogkit.reporting.compare": "fogkit.reporting.runs.compare",
    "fogkit.reporting.parameters": "fogkit.reporting.runs.parameters",
}
"""The old name of a module, and its new one."""


class _Redirect(MetaPathFinder, Loader):
    """Python asks this for a module that it found nowhere else."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self, origin=__file__) if name in MODULES else None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(MODULES[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """What ``python -m name`` runs."""
        source = f"import runpy; runpy.run_module({MODULES[name]!r}, run_name='__main__', alter_sys=True)"
        return compile(source, __file__, "exec")


sys.meta_path.append(_Redirect())
