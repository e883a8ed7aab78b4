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

from fogkit.places import NOTEBOOKS, cache_folder
from fogkit.process import GC_THRESHOLD, ONE_THREAD


class Executor:
    """Runs notebooks into a folder, each in a kernel of its own that no kernel list or IPython profile affects."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._managers: list[AsyncKernelManager] = []
        self._stopped = False
        logging.getLogger("papermill").setLevel(logging.CRITICAL)

    def _manager_class(self, scratch: str) -> type[AsyncKernelManager]:
        # Without fd capture the kernel's real standard output, where progress bars go, stays out of the notebook.
        options = [
            "--IPKernelApp.capture_fd_output=False",
            "--HistoryManager.enabled=False",
            "--IPKernelApp.ignore_cwd=True",
        ]
        options.append(f"--IPKernelApp.exec_lines=import gc; gc.set_threshold({GC_THRESHOLD})")
        environment = {"FOGKIT_RUNNER": "1", "FOGKIT_CACHE": str(cache_folder()), "IPYTHONDIR": scratch} | ONE_THREAD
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
                if executor._stopped:
                    raise RuntimeError("the run was interrupted")
                executor._managers.append(self)
                with Path(scratch, "stderr").open("wb") as chatter:
                    await super().start_kernel(**options | {"stdout": sys.__stderr__, "stderr": chatter})

        return Manager

    def run(self, study: str, parameters: dict[str, Any]) -> tuple[nbformat.NotebookNode, str]:
        """The notebook as far as it got, and the cause of its failure if there was one."""
        target, cause = self.folder / f"{study}.ipynb", ""
        notebook = nbformat.read(NOTEBOOKS / target.name, as_version=4)
        with tempfile.TemporaryDirectory(prefix="fogkit-", ignore_cleanup_errors=True) as scratch:
            try:
                papermill.execute_notebook(
                    notebook,
                    str(target).replace("{", "{{").replace("}", "}}"),  # papermill formats its paths
                    parameters,
                    progress_bar=False,
                    request_save_on_cell_execute=False,
                    kernel_manager_class=self._manager_class(scratch),
                )
            except papermill.PapermillExecutionError as error:
                cause = error.evalue if error.ename == "FogkitError" else f"{error.ename}: {error.evalue}"
            except RuntimeError as error:
                said = "".join(p.read_text(errors="replace") for p in Path(scratch).glob("stderr"))[-200:]
                cause = f"Its kernel stopped ({error}). If memory ran out, lower --jobs. {said}"
        if target.exists():
            notebook = nbformat.read(target, as_version=4)
        return notebook, re.sub(r"\s+", " ", cause)[:400]

    def stop(self) -> None:
        """End every kernel and its workers at once."""
        self._stopped = True
        for manager in self._managers:
            if pid := getattr(manager.provisioner, "pid", None):
                with suppress(psutil.Error):
                    kernel = psutil.Process(pid)
                    for process in [kernel, *kernel.children(recursive=True)]:
                        with suppress(psutil.Error):
                            process.kill()
