import pytest

from unison_kv import SweepOptions, generate
from unison_kv.files.tracefile import write_trace


@pytest.fixture(autouse=True)
def cell_cache(tmp_path, monkeypatch):
    """Each test starts with no finished cells, and leaves the user's alone."""
    monkeypatch.setenv("UNISON_KV_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "cells"


@pytest.fixture(scope="session")
def quietly():
    return SweepOptions(jobs=1, cache=False, progress=False)


@pytest.fixture(scope="session")
def small_trace():
    return generate("agents", 1, 40)


@pytest.fixture
def trace_file(small_trace, tmp_path):
    path = tmp_path / "agents.csv"
    write_trace(path, small_trace)
    return str(path)
