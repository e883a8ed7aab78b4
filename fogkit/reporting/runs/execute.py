"""Executing notebooks with papermill, in kernels of the current interpreter."""

import json
import logging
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
from jupyter_core.utils import ensure_event_loop
from papermill.engines import NBClientEngine, papermill_engines

from fogkit.places import cache_folder
from fogkit.process import ONE_THREAD
from fogkit.reporting.runs import kernel
from fogkit.reporting.runs.notebooks import Notebook
from fogkit.reporting.runs.time_left import Underway

log = logging.getLogger("fogkit")


class _Engine(NBClientEngine):
    """Papermill's engine. When a kernel fails, it notes the error and returns, so that the notebook is still saved."""

    @classmethod
    def execute_managed_notebook(
        cls, nb_man: Any, kernel_name: str, file: Path, errors: list[Exception], underway: Underway, **options: Any
    ) -> None:
        nb_man.nb.metadata.papermill.input_path = str(file)  # papermill was handed the cells, and noted those
        underway.cells = nb_man.nb.cells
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


def _kernel_spec(notebook: Notebook, settings: dict[str, Any], record: Path, scratch: Path) -> KernelSpec:
    """A kernel of this interpreter, on which no kernel list, IPython profile or Matplotlib setting has any effect."""
    options = [
        "--IPKernelApp.capture_fd_output=False",  # what workers print goes to the terminal, and not to the page
        "--HistoryManager.enabled=False",
        "--IPKernelApp.ignore_cwd=True",
        f"--IPKernelApp.exec_lines=__import__('importlib').import_module('{kernel.__name__}').prepare()",
    ]
    message = {
        "study": notebook.study,
        "users": notebook.users,
        "only": notebook.only,
        "declared": list(notebook.parameters),
        "paper_file": str(notebook.paper_file.resolve()) if notebook.paper_file else "",
        "settings": settings,
        "record": str(record),
        "progress": str(scratch / "progress"),
    }
    (scratch / "matplotlibrc").touch()
    environment = ONE_THREAD | {
        "FOGKIT_RUNNER": json.dumps(message),
        "FOGKIT_CACHE": str(cache_folder()),
        "FOGKIT_LIKE": settings.get("like", ""),
        "IPYTHONDIR": str(scratch),
        "MATPLOTLIBRC": str(scratch / "matplotlibrc"),
        "MPLBACKEND": "module://matplotlib_inline.backend_inline" if notebook.users else "agg",
        "PYTHONWARNINGS": "",
        "PYTHONOPTIMIZE": "",
    }
    if settings.get("data"):
        environment["FOGKIT_DATA"] = settings["data"]
    return KernelSpec(
        argv=[sys.executable, "-P", "-m", "ipykernel_launcher", "-f", "{connection_file}", *options],
        env={name: value.replace("$", "$$") for name, value in environment.items()},
        language="python",
    )


class Executor:
    """Runs notebooks into a folder, each in a kernel of its own."""

    def __init__(self, folder: Path, settings: dict[str, Any] | None = None) -> None:
        self.folder = folder
        self.settings = settings or {}
        self.stopped = False
        self.underway: dict[str, Underway] = {}
        self._managers: list[AsyncKernelManager] = []
        self._warned: set[str] = set()
        logging.getLogger("papermill").setLevel(logging.CRITICAL)
        logging.getLogger("traitlets").setLevel(logging.CRITICAL)

    def record_of(self, notebook: Notebook) -> Path:
        """Where a notebook's `Study` leaves its findings, claims and list of files."""
        return self.folder / f".{notebook.study}.json"

    def _manager_class(self, notebook: Notebook, parameters: dict[str, Any], scratch: Path) -> type[AsyncKernelManager]:
        own_settings = {name: parameters[name] for name in notebook.settings if name in parameters}
        spec = _kernel_spec(notebook, self.settings | own_settings, self.record_of(notebook), scratch)
        place = {"cwd": str(notebook.file.parent)} if notebook.users else {}
        executor = self

        class Manager(AsyncKernelManager):
            @property
            def kernel_spec(self) -> KernelSpec:
                return spec

            async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
                if executor.stopped:
                    raise RuntimeError("the run was interrupted")
                executor._managers.append(self)
                with (scratch / "stderr").open("wb") as chatter:
                    await super().start_kernel(**options | place | {"stdout": sys.__stderr__, "stderr": chatter})

        return Manager

    def _log_once(self, said: str) -> None:
        for message in kernel.future_warnings(said):
            if message not in self._warned:
                self._warned.add(message)
                log.warning("A library will change, which affects no result today: %s", message)

    def run(self, notebook: Notebook, parameters: dict[str, Any]) -> tuple[nbformat.NotebookNode, str]:
        """The notebook as far as it got, and the cause of its failure if there was one."""
        target = self.folder / f"{notebook.study}.ipynb"
        executed = notebook.to_run()
        errors: list[Exception] = []
        with tempfile.TemporaryDirectory(prefix="fogkit-", ignore_cleanup_errors=True) as scratch:
            chatter = Path(scratch, "stderr")
            chatter.touch()
            self.underway[notebook.study] = Underway(Path(scratch, "progress"))
            try:
                executed = papermill.execute_notebook(
                    executed,
                    str(target).replace("{", "{{").replace("}", "}}"),  # papermill formats its paths
                    parameters,
                    engine_name="fogkit",
                    kernel_name="python3",
                    language="python",
                    progress_bar=False,
                    request_save_on_cell_execute=False,
                    kernel_manager_class=self._manager_class(notebook, parameters, Path(scratch)),
                    iopub_timeout=60,
                    file=notebook.file,
                    errors=errors,
                    underway=self.underway[notebook.study],
                )
            except papermill.PapermillExecutionError as error:
                errors.insert(0, error)
                executed = nbformat.read(target, as_version=4)
            except OSError as error:
                errors.append(error)
            finally:
                # Left to the garbage collector, this thread's loop may be closed after its sockets, with a traceback.
                ensure_event_loop().close()
            said = chatter.read_text("utf-8", "replace")
        self._log_once(said)
        cause = _cause(errors[0], said[-200:]) if errors else ""
        if notebook.only and cause.startswith("NameError"):
            cause += ". If an earlier section sets it, give this cell the tag needs:SECTION, or drop --only."
        return executed, " ".join(cause.split())[:400]

    def stop(self) -> None:
        """End every kernel and its workers at once."""
        self.stopped = True
        for manager in self._managers:
            process_id = getattr(manager.provisioner, "pid", None)
            if process_id:
                _kill_with_children(process_id)


def _kill_with_children(process_id: int) -> None:
    with suppress(psutil.Error):
        parent = psutil.Process(process_id)
        for process in [parent, *parent.children(recursive=True)]:
            with suppress(psutil.Error):
                process.kill()
