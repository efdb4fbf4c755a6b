import pytest

from unison_kv.paths import real_traces_dir


@pytest.fixture(scope="session")
def real_traces():
    """The folder of public traces, which the project does not ship."""
    folder = real_traces_dir()
    if not folder.is_dir():
        pytest.skip(f"no real traces in {folder}; set UNISON_KV_TRACES to their folder")
    return folder


@pytest.fixture(scope="session")
def worked_example():
    """The folder of the specification's events.csv and decisions.csv, beside the real traces."""
    folder = real_traces_dir().parent / "example"
    if not folder.is_dir():
        pytest.skip(f"no worked example in {folder}")
    return folder
