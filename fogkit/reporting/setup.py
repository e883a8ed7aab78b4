"""The part of a `Study` that checks a notebook's parameters and finds its data."""

from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from IPython import get_ipython

from fogkit.data.catalog import COHORT_NAMES
from fogkit.data.recording import Recording
from fogkit.data.source import DataSource, find_data
from fogkit.errors import FogkitError
from fogkit.evaluation.work import use_workers
from fogkit.process import runner_says
from fogkit.reporting.figures.style import style_named
from fogkit.reporting.judging.possible import require_possible_paper
from fogkit.reporting.judging.published import PAPERS, add_paper, paper_of
from fogkit.reporting.pages.output import Output
from fogkit.reporting.runs.parameters import (
    LOCAL,
    SETTINGS,
    Parameter,
    convert,
    declared,
    has_own_recordings,
    kind_of,
    later_choices,
    own_parameters,
    refuse_unknown,
    stray_names,
    studies,
)

T = TypeVar("T")


def _paper_beside(name: str, namespace: dict[str, Any]) -> Path | None:
    """The paper of a user's notebook: the TOML file that is named like the notebook or like its study."""
    if runner_says():
        files = [runner_says()["paper_file"]]
    else:
        files = [Path(namespace.get("__session__", name)).stem + ".toml", f"{name}.toml"]  # JupyterLab sets that name
    return next((Path(file).resolve() for file in files if Path(file).is_file()), None)


def _parameters_among(namespace: dict[str, Any], key: str) -> dict[str, Parameter]:
    """Those variables of a user's notebook that a study has a use for: the settings, and its paper's choices."""
    found = {}
    for name, setting in (SETTINGS | {"patients": declared("00_data")["patients"]}).items():
        is_its_own = runner_says() and name not in runner_says()["declared"]
        if name in namespace and not is_its_own and isinstance(namespace[name], str | int | list | Path):
            found[name] = setting
    if key:
        for name, first in (PAPERS[key].reading({}) | PAPERS[key].stated).items():
            found[name] = Parameter(kind_of(name, first, paper=PAPERS[key]), first)
    return found


class Setup(Output):
    """Gives each parameter in `namespace` its declared type, and refuses unknown parameters and senseless values."""

    def __init__(self, name: str, namespace: dict[str, Any]) -> None:
        cells_run = namespace.get("In", [])
        refuse_unknown(cells_run)
        self._chapter = name if name in studies() else ""
        self._later_choices: list[str] = []
        self._paper_file = None if self._chapter else _paper_beside(name, namespace)
        if self._chapter:
            self._paper_key = paper_of(name)
            self._declared = declared(name)
            if self._paper_key:
                self._later_choices = later_choices(PAPERS[self._paper_key], cells_run)
            self._own = [each for each in own_parameters(name, cells_run) if each not in self._later_choices]
        else:
            self._paper_key = add_paper(self._paper_file, runner_says().get("study", name)) if self._paper_file else ""
            if self._paper_key:
                require_possible_paper(PAPERS[self._paper_key])
            self._declared = _parameters_among(namespace, self._paper_key)
            self._own = [name for name in self._declared if name in namespace]
        self._namespace = namespace

        runs_settings = {key: value for key, value in runner_says().get("settings", {}).items() if key in SETTINGS}
        given = {}
        for key in self._own:
            parameter = self._declared[key]
            given[key] = convert(key, namespace.get(key, runs_settings.get(key, parameter.default)), parameter)
        namespace.update(given)
        defaults = {key: parameter.default for key, parameter in self._declared.items()}
        self.parameters = defaults | given
        if self._paper_key:
            PAPERS[self._paper_key].require_sense(self.parameters)
        self._settings = {key: setting.default for key, setting in SETTINGS.items()} | runs_settings
        self._settings |= {key: value for key, value in given.items() if key in SETTINGS}
        if not self._chapter:
            self.parameters |= self._settings
        self.parameters.pop("figure_style", None)  # released notebooks pass all that is in here on to other functions

        style = style_named(self._settings["figure_style"])
        super().__init__(runner_says().get("study", name), self._settings["out"], self.parameters.get("seed", 0), style)
        self.profile: str = self.parameters.get("profile", "standard")
        # Older copies of these two do not say which figures show signal, and theirs is that of a user's own patients.
        self._saves_drawn_points = self._chapter not in ("07_your_recording", "08_your_cohort")
        self._note_parameters()
        style.use()
        self._keep_a_run_folder()
        use_workers(self.parameters.get("jobs", 1), self.parameters.get("scheduler", ""))
        if "data" in self._declared and not has_own_recordings(self._chapter, self.parameters):
            self.source.require_patients(self.parameters.get("patients", []))
        if self._chapter:
            self._point_out(stray_names(self._chapter, cells_run))
        if self.profile == "quick" and self._chapter:
            self.say("""**This is a quick run,** on few patients and with coarse windows. Its numbers are far from the
                papers' and get no verdicts. The text around them describes a standard run.""")

    def _keep_a_run_folder(self) -> None:
        """Without `fogkit report`, the notebook's own kernel must write run.json and claims.csv."""
        shell = get_ipython()
        if shell and self._out and not runner_says():
            from fogkit.reporting.runs import live  # which is slow to import, and seldom needed

            followed = live.Followed(
                name=self.name,
                chapter=self._chapter,
                folder=self._out.resolve(),
                settings=self._settings,
                style=self._style,
                paper_file=self._paper_file,
                record=self._record,
                source=self._source_if_asked_for,
            )
            live.follow(followed, shell)

    def _source_if_asked_for(self) -> DataSource | None:
        return vars(self).get("source")

    def _store(self) -> None:
        source = self._source_if_asked_for()
        self._record["data_sets"] = sorted(source.used) if source else []
        super()._store()

    def _point_out(self, stray: list[str]) -> None:
        """A name that is no parameter may be a slip or a user's own variable, so it is a note and no error."""
        for name in stray:
            (nearest,) = get_close_matches(name, self._declared, n=1, cutoff=0)
            self.say(f"""⚠ **`{name}` is not a parameter of this chapter,** so it has no effect unless your own code
                uses it. The nearest parameter is `{nearest}`.""")

    def _note_parameters(self) -> None:
        """The run's record holds the values that were used, which a cell may have changed."""
        used = {name: value for name, value in self.parameters.items() if name not in LOCAL}
        used["figure_style"] = self._style.name
        self._record["parameters"] = {name: value for name, value in used.items() if name in self._declared}
        self._store()

    @cached_property
    def source(self) -> DataSource:
        source = find_data(self._settings["data"])
        if source.synthetic:
            self.mark_synthetic(source.reason)
        return source

    @property
    def cohorts(self) -> dict[str, str]:
        """The cohorts present, with their names for print. The first is Daphnet or its synthetic stand-in."""
        return {cohort: COHORT_NAMES[cohort] for cohort in self.source.cohorts}

    @property
    def cohort_name(self) -> str:
        """The first cohort's name, for use inside a sentence."""
        return "the synthetic cohort" if self.source.synthetic else "Daphnet"

    def recordings(self, cohort: str | None = None, **options: Any) -> list[Recording]:
        """A cohort's recordings: of Daphnet the chosen `patients`, and of the larger sets only a few when quick."""
        first = self.source.cohorts[0]
        cohort = cohort or first
        if cohort != first:
            options = {"patients": self.pick(8, None)} | options
        recordings = self.source.recordings(cohort, **options)
        self._store()
        patients = self.parameters.get("patients") if cohort == first else None
        return [recording for recording in recordings if not patients or int(recording.subject) in patients]

    def require_freezers(self, least: int) -> None:
        freezers = {recording.subject for recording in self.recordings() if recording.truth.any()}
        if len(freezers) < least:
            raise FogkitError(f"This study needs {least} or more patients who freeze. Add some (-p patients).")

    def prefer_patients(self, patients: list[int]) -> None:
        """Make do with those of these patients who are present, unless others were chosen or under two remain."""
        present = {int(recording.subject) for recording in self.recordings()} & set(patients)
        if not self.parameters.get("patients") and len(present) > 1:
            self.parameters["patients"] = sorted(present)
            self._record["parameters"]["patients"] = sorted(present)

    def pick(self, quick: T, standard: T, full: T | None = None) -> T:
        """The value for this run's profile; `full` defaults to the standard one."""
        return {"quick": quick, "standard": standard, "full": standard if full is None else full}[self.profile]
