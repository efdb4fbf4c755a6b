"""The standard traces, or their synthetic stand-ins."""

from dataclasses import replace

from unison_kv.paths import real_traces_dir
from unison_kv.readers import load_trace
from unison_kv.synthetic import generate
from unison_kv.trace import Trace

STANDARD_TRACES = ("swebench-miniswe", "swerebench-claudecode", "interactive-claudecode")
STANDARD_CONCURRENCY = 32
_STAND_INS = ("swe-bench", "gaia", "interactive")
_SEED = 1


def standard_traces() -> list[Trace]:
    """All three or none, so that a mean over the grid is never of a mixture."""
    files = {name: real_traces_dir() / name / "requests.csv.xz" for name in STANDARD_TRACES}
    if all(file.is_file() for file in files.values()):
        return [replace(load_trace(file), name=name) for name, file in files.items()]
    return [generate(preset, _SEED) for preset in _STAND_INS]
