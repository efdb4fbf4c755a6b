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
