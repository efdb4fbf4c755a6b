"""The written reasons for mutants that no test kills (survivors.toml has the format)."""

import tomllib
from dataclasses import dataclass
from pathlib import Path

from unison_kv.errors import InputError

SURVIVORS_FILE = Path(__file__).with_name("survivors.toml")


@dataclass(frozen=True)
class Reason:
    mutant: str
    equivalent: bool
    reason: str


def read_reasons(path: Path = SURVIVORS_FILE) -> dict[str, Reason]:
    try:
        reasons = [Reason(**entry) for entry in tomllib.loads(path.read_text()).get("survivor", [])]
    except (tomllib.TOMLDecodeError, TypeError) as error:
        raise InputError(str(error), str(path)) from error
    for each in reasons:
        if not each.reason.strip() or not isinstance(each.equivalent, bool):
            raise InputError(f"'{each.mutant}' needs a reason, and true or false", str(path))
    return {each.mutant: each for each in reasons}
