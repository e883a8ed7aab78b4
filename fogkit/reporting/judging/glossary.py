"""What the columns of a table of counts mean, in a reader's words."""

from collections.abc import Sequence

_COLUMNS = {
    "tp": ("TP", "frozen windows with an alarm"),
    "fn": ("FN", "frozen windows without one"),
    "tn": ("TN", "other windows without an alarm"),
    "fp": ("FP", "other windows with one"),
    "episodes": ("episodes", "labelled freezes"),
    "detected": ("detected", "freezes that got an alarm"),
    "chance_detected": ("by chance", "freezes detected by alarms at shifted times, as a mean over the shifts"),
    "alarms": ("alarms", "unbroken runs of windows that are called frozen"),
    "false_alarms": ("false alarms", "alarms that touch no freeze"),
    "matched": ("matched", "freezes that pair up with an alarm"),
    "hours": ("hours", "the time that was scored"),
    "latency_sum_s": ("latency sum", "the seconds from each detected freeze's start to its alarm, added up"),
    "latency_squares_s2": ("square sum", "the squares of those times, added up"),
    "latency_max_s": ("longest latency", "the most seconds from a freeze's start to its alarm"),
    "auroc": (
        "AUROC",
        "the chance that a frozen window scores higher than another window (also called AUC). It comes from the "
        "scores of all of a patient's windows, so TP, FN, TN and FP cannot give it",
    ),
    "average_precision": ("average precision", "precision, averaged over all thresholds on the windows' scores"),
    "features": ("features", "how many were selected, as a mean over the selections made for that patient"),
    "duration_s": ("duration", "the length of one freeze, in seconds"),
    "frozen_s": ("seconds frozen", "the lengths of all freezes, added up"),
    "short_episodes": ("short episodes", "freezes under 20 s"),
    "decision_time": ("decision time", "a time in ms that was measured on a computer, so no counts are behind it"),
    "strides": ("strides", "the strides (two steps each) in the data set's own list"),
    "found": ("found", "the listed strides that the method found"),
    "measured": ("measured", "the listed strides for which the method gave a length"),
    "off_cm": ("error sum", "the sizes of the errors of length in cm, added up"),
    "true_cm": ("length sum", "the true lengths of the strides in cm, added up"),
}


def label_of(column: str) -> str:
    """A user's own column goes by its name."""
    return _COLUMNS[column][0] if column in _COLUMNS else column


def meanings(columns: Sequence[str]) -> dict[str, str]:
    """What each of these columns means, by its label, as far as we know it."""
    return dict(_COLUMNS[column] for column in columns if column in _COLUMNS)
