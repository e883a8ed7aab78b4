"""Executing notebooks with papermill, in kernels of the current interpreter."""

import logging
import re
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import papermill
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from papermill.engines import NBClientEngine, papermill_engines

from fogkit.places import NOTEBOOKS, cache_folder
from fogkit.process import GC_THRESHOLD, ONE_THREAD


class _Engine(NBClientEngine):
    """Papermill's engine. When a kernel fails, it notes the error and returns, so that the notebook is still saved."""

    @classmethod
    def execute_managed_notebook(cls, nb_man: Any, kernel_name: str, errors: list[Exception], **options: Any) -> None:
        try:
            super().execute_managed_notebook(nb_man, kernel_name, **options)
        except Exception as error:
            errors.append(error)


papermill_engines.register("fogkit", _Engine)


def _cause(error: Exception, said: str) -> str:
    """Why a study stopped, and what to do about it. `said` is the end of what its kernel wrote."""
    if isinstance(error, papermill.PapermillExecutionError):
        if error.ename == "TerminatedWorkerError":
            return "A worker was killed. If memory ran out, lower --jobs."
        return error.evalue if error.ename == "FogkitError" else f"{error.ename}: {error.evalue}"
    if isinstance(error, TimeoutError):
        return (
            "Its kernel's output did not arrive in time. The machine may be overloaded: lower --jobs, and run it again."
        )
    if isinstance(error, RuntimeError):
        return f"Its kernel stopped ({error}). If memory ran out, lower --jobs. {said}"
    return f"{type(error).__name__}: {error}"


class Executor:
    """Runs notebooks into a folder, each in a kernel of its own that no kernel list or IPython profile affects."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._managers: list[AsyncKernelManager] = []
        self.stopped = False
        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        logging.getLogger("traitlets").setLevel(logging.CRITICAL)

    def _manager_class(self, scratch: str) -> type[AsyncKernelManager]:
        # Without fd capture the kernel's real standard output, where progress bars go, stays out of the notebook.
        options = [
            "--IPKernelApp.capture_fd_output=False",
            "--HistoryManager.enabled=False",
            "--IPKernelApp.ignore_cwd=True",
        ]
        options.append(f"--IPKernelApp.exec_lines=import gc; gc.set_threshold({GC_THRESHOLD})")
        environment = {"FOGKIT_RUNNER": "1", "FOGKIT_CACHE": str(cache_folder()), "IPYTHONDIR": scratch} | ONE_THREAD
        # A user's settings for Matplotlib or Python must not reach the pages.
        (settings := Path(scratch, "matplotlibrc")).touch()
        environment |= {"MATPLOTLIBRC": str(settings), "MPLBACKEND": "agg", "PYTHONWARNINGS": "", "PYTHONOPTIMIZE": ""}
        spec = KernelSpec(
            argv=[sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}", *options],
            env={name: value.replace("$", "$$") for name, value in environment.items()},
            language="python",
        )
        executor = self

        class Manager(AsyncKernelManager):
            @property
            def kernel_spec(self) -> KernelSpec:
                return spec

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                if executor.stopped:
                    raise RuntimeError("the run was interrupted")
                executor._managers.append(self)
                with Path(scratch, "stderr").open("wb") as chatter:
                    await super().start_kernel(**options | {"stdout": sys.__stderr__, "stderr": chatter})

        return Manager

    def run(self, study: str, parameters: dict[str, Any]) -> tuple[nbformat.NotebookNode, str]:
        """The notebook as far as it got, and the cause of its failure if there was one."""
        target = self.folder / f"{study}.ipynb"
        notebook, errors = nbformat.read(NOTEBOOKS / target.name, as_version=4), list[Exception]()
        with tempfile.TemporaryDirectory(prefix="fogkit-", ignore_cleanup_errors=True) as scratch:
            try:
                notebook = papermill.execute_notebook(
                    notebook,
                    str(target).replace("{", "{{").replace("}", "}}"),  # papermill formats its paths
                    parameters,
                    engine_name="fogkit",
                    progress_bar=False,
                    request_save_on_cell_execute=False,
                    kernel_manager_class=self._manager_class(scratch),
                    iopub_timeout=60,
                    errors=errors,
                )
            except papermill.PapermillExecutionError as error:
                errors.insert(0, error)
                notebook = nbformat.read(target, as_version=4)
            except OSError as error:
                errors.append(error)
            said = "".join(p.read_text("utf-8", "replace") for p in Path(scratch).glob("stderr"))[-200:]
        return notebook, re.sub(r"\s+", " ", _cause(errors[0], said) if errors else "")[:400]

    def stop(self) -> None:
        """End every kernel and its workers at once."""
        self.stopped = True
        for manager in self._managers:
            if pid := getattr(manager.provisioner, "pid", None):
                with suppress(psutil.Error):
                    kernel = psutil.Process(pid)
                    for process in [kernel, *kernel.children(recursive=True)]:
                        with suppress(psutil.Error):
                            process.kill()
