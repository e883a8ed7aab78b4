"""A laboratory's own files: reading them, `fogkit detect` and `fogkit train`, and chapter 08's comparison."""

from fogkit.lazy import exports

__all__, __getattr__, __dir__ = exports(
    __name__,
    advise="advice",
    **dict.fromkeys(["LABELS", "compare", "metrics_table", "patients_table"], "comparison"),
    write_example="example",
    leak="leaking",
    read_predictions="userfiles.predictions",
    **dict.fromkeys(["alignment", "inventory", "misaligned", "read_files"], "survey"),
)
