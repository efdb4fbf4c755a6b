import json

import pytest

from unison_kv.cli import main


@pytest.fixture
def replay(capsys):
    def run(*words):
        assert main(["replay", *map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run
