"""Executing notebooks with papermill, in kernels of the current interpreter."""

import json
import logging
import os
import signal
import sys
import tempfile
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import nbformat
import papermill
import psutil
from jupyter_client.kernelspec import KernelSpec
from jupyter_client.manager import AsyncKernelManager
from jupyter_core.utils import ensure_event_loop
from nbclient.exceptions import DeadKernelError
from papermill.engines import NBClientEngine, papermill_engines

from fogkit.files import NOT_UTF_8, write_json
from fogkit.places import cache_folder
from fogkit.process import ONE_THREAD
from fogkit.reporting.runs import kernel
from fogkit.reporting.runs.notebooks import Notebook
from fogkit.reporting.runs.time_left import Underway

log = logging.getLogger("fogkit")


@dataclass
class _Attempt:
    """A notebook as far as it got, and what went wrong."""

    executed: nbformat.NotebookNode
    errors: list[Exception] = field(default_factory=list)


class _Engine(NBClientEngine):
    """Papermill's engine. When a kernel fails, it notes the error and returns, so that the notebook is still saved."""

    @classmethod
    def execute_managed_notebook(
        cls, nb_man: Any, kernel_name: str, file: Path, attempt: _Attempt, underway: Underway, **options: Any
    ) -> None:
        nb_man.nb.metadata.papermill.input_path = str(file)  # papermill was handed the cells, and noted those
        attempt.executed = nb_man.nb
        underway.cells = nb_man.nb.cells
        try:
            super().execute_managed_notebook(nb_man, kernel_name, **options)
        except Exception as error:
            attempt.errors.append(error)


papermill_engines.register("fogkit", _Engine)


def _cause(error: Exception, said: str) -> str:
    """Why a study stopped, and what to do about it. `said` is what its kernel wrote."""
    if isinstance(error, papermill.PapermillExecutionError):
        if error.ename == "TerminatedWorkerError":
            return "A worker was killed. If memory ran out, lower --jobs."
        if error.ename == "UnicodeEncodeError" and "surrogates not allowed" in error.evalue:
            return NOT_UTF_8
        return error.evalue if error.ename == "FogkitError" else f"{error.ename}: {error.evalue}"
    if isinstance(error, TimeoutError):
        return (
            "Its kernel's output did not arrive in time. The machine may be overloaded: lower --jobs, and run it again."
        )
    if isinstance(error, DeadKernelError):
        return "Its kernel stopped. If memory ran out, lower --jobs."
    if isinstance(error, RuntimeError):  # it did not start, and its last line may say why
        last_line = said.strip().rpartition("\n")[2] if "Traceback" in said else ""
        return f"Its kernel stopped ({error}). If memory ran out, lower --jobs. {last_line}"
    return f"{type(error).__name__}: {error}"


def _early_exit(executed: nbformat.NotebookNode) -> str:
    """Papermill takes `sys.exit(0)` for a good end. It is none unless it stands in the notebook's last line."""
    code = [cell for cell in executed.cells if cell.cell_type == "code" and cell.source.strip()]
    for cell in code:
        has_exited = any(output.get("ename") == "SystemExit" for output in cell.outputs)
        last_statement = cell.source.strip().splitlines()[-1].split(";")[-1]
        if has_exited and not (cell is code[-1] and "exit" in last_statement.lower()):
            return "It called sys.exit before its end. Remove that call, or the code after it."
    return ""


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
        self._kernels: dict[str, psutil.Process] = {}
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
                with (scratch / "stderr").open("wb") as chatter:
                    await super().start_kernel(**options | place | {"stdout": sys.__stderr__, "stderr": chatter})
                executor._note_kernel(notebook, getattr(self.provisioner, "pid", None))

        return Manager

    def _note_kernel(self, notebook: Notebook, process_id: int | None) -> None:
        if process_id:
            with suppress(psutil.Error):  # it has died already
                self._kernels[notebook.study] = psutil.Process(process_id)
        if self.stopped:  # while it was starting
            self.stop()

    def _log_once(self, said: str) -> None:
        for message in kernel.future_warnings(said):
            if message not in self._warned:
                self._warned.add(message)
                log.warning("A library will change, which affects no result today: %s", message)

    def _execute(self, notebook: Notebook, parameters: dict[str, Any], scratch: Path) -> _Attempt:
        attempt = _Attempt(notebook.to_run())
        try:
            papermill.execute_notebook(
                attempt.executed,
                None,
                parameters,
                engine_name="fogkit",
                kernel_name="python3",
                language="python",
                progress_bar=False,
                request_save_on_cell_execute=False,
                kernel_manager_class=self._manager_class(notebook, parameters, scratch),
                iopub_timeout=60,
                file=notebook.file,
                attempt=attempt,
                underway=self.underway[notebook.study],
            )
        except papermill.PapermillExecutionError as error:
            attempt.errors.insert(0, error)
        except OSError as error:
            attempt.errors.append(error)
        finally:
            # Left to the garbage collector, this thread's loop may be closed after its sockets, with a traceback.
            ensure_event_loop().close()
            its_kernel = self._kernels.pop(notebook.study, None)
            if its_kernel and (attempt.errors or self.stopped):
                _end_orphans(its_kernel)
        return attempt

    def run(self, notebook: Notebook, parameters: dict[str, Any]) -> tuple[nbformat.NotebookNode, str]:
        """The notebook as far as it got, and the cause of its failure if there was one."""
        with tempfile.TemporaryDirectory(prefix="fogkit-", ignore_cleanup_errors=True) as scratch:
            chatter = Path(scratch, "stderr")
            chatter.touch()
            self.underway[notebook.study] = Underway(Path(scratch, "progress"))
            attempt = self._execute(notebook, parameters, Path(scratch))
            said = chatter.read_text("utf-8", "replace")
        write_json(self.folder / f"{notebook.study}.ipynb", json.loads(nbformat.writes(attempt.executed)))
        self._log_once(said)
        cause = _cause(attempt.errors[0], said) if attempt.errors else _early_exit(attempt.executed)
        if notebook.only and cause.startswith("NameError"):
            cause += ". If an earlier section sets it, give this cell the tag needs:SECTION, or drop --only."
        return attempt.executed, " ".join(cause.split())[:400]

    def stop(self) -> None:
        """End every kernel and its workers at once."""
        self.stopped = True
        for its_kernel in list(self._kernels.values()):
            _kill_with_children(its_kernel)


def _kill_with_children(parent: psutil.Process) -> None:
    with suppress(psutil.Error):
        for process in [parent, *parent.children(recursive=True)]:
            with suppress(psutil.Error):
                process.kill()


def _end_orphans(dead_kernel: psutil.Process) -> None:
    """End the workers that a kernel left behind."""
    if sys.platform == "win32":  # there a process keeps the id of its dead parent
        for process in psutil.process_iter(["ppid", "create_time"]):
            if process.info["ppid"] == dead_kernel.pid and process.info["create_time"] >= dead_kernel.create_time():
                _kill_with_children(process)
    else:  # a kernel leads a process group. Joblib's tracker outlives this signal, and removes the shared memory
        with suppress(OSError):
            os.killpg(dead_kernel.pid, signal.SIGTERM)
