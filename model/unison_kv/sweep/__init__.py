"""Runs one function over many independent cells: in parallel, resumably, here or on Dask."""

from unison_kv.sweep.digest import code_digest, files_digest
from unison_kv.sweep.options import SweepOptions, add_sweep_arguments, sweep_options
from unison_kv.sweep.runner import run_sweep

__all__ = [
    "SweepOptions",
    "add_sweep_arguments",
    "code_digest",
    "files_digest",
    "run_sweep",
    "sweep_options",
]
