import json
from pathlib import Path

import pytest

from unison_kv.errors import InputError
from unison_kv.readers import load


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).with_name("samples")


@pytest.fixture
def save(tmp_path):
    def save(content, name="input"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(save):
    return lambda content, format=None: load(save(content), format)


@pytest.fixture
def refusal(save):
    """The message that this content is refused with, from the file's name on."""

    def refusal(content, format=None):
        path = save(content)
        with pytest.raises(InputError) as caught:
            load(path, format)
        return str(caught.value).removeprefix(f"{path.parent}/")

    return refusal


@pytest.fixture
def log(save):
    """Saves objects as JSON Lines; a string among them is a line as it stands."""

    def log(objects, name="log.jsonl"):
        lines = (item if isinstance(item, str) else json.dumps(item) for item in objects)
        return save("".join(line + "\n" for line in lines), name)

    return log


@pytest.fixture(scope="session")
def rows():
    """Each session's requests as (arrival, done, prompt, output), with times in seconds."""

    def rows(trace):
        return {
            name: [(r.arrival / 1e6, r.done and r.done / 1e6, r.prompt, r.output) for r in requests]
            for name, requests in trace.sessions
        }

    return rows
