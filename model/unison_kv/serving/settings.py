"""The plug-in's settings: the `unison_kv` object of vLLM's `--additional-config`."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

from unison_kv.config import NO_HAZARD, Config
from unison_kv.errors import InputError
from unison_kv.files.hazardfile import read_hazard_file
from unison_kv.serve.admission import ADMISSIONS, MAX_WAIT_S

CONFIG_KEY = "unison_kv"
GOODBYE_KEY = "unison_kv_end"  # In a request's `vllm_xargs`.
STOCK = "stock"  # Leaves vLLM's order alone, for a capture or admission by itself.
SERVING_POLICIES = ("unison", "horizon", "lru-release", STOCK)

_MAX_TIMEOUT_S = 10**9
_NUMBER = ((int, float), "a number")
_JSON_TYPES = {"slots": ((int,), "an integer"), "idle_timeout_s": _NUMBER, "max_wait_s": _NUMBER}


@dataclass(frozen=True)
class Settings:
    policy: str = "horizon"
    hazard: tuple[int, ...] | None = None  # None: learnt as sessions end.
    slots: int = 1024
    idle_timeout_s: float | None = None  # None: learnt from the gaps.
    capture: Path | None = None
    admission: str = "off"
    max_wait_s: float = MAX_WAIT_S

    def __post_init__(self) -> None:
        if self.policy not in SERVING_POLICIES:
            choices = ", ".join(SERVING_POLICIES)
            raise InputError(f"unknown policy {self.policy!r}; choose from {choices}")
        if self.idle_timeout_s is not None and not 0 < self.idle_timeout_s <= _MAX_TIMEOUT_S:
            raise InputError(
                f"idle_timeout_s is {self.idle_timeout_s}, "
                f"but must be above 0 and at most {_MAX_TIMEOUT_S}"
            )
        if self.admission not in ADMISSIONS:
            choices = ", ".join(ADMISSIONS)
            raise InputError(f"unknown admission {self.admission!r}; choose from {choices}")
        if not 0 <= self.max_wait_s <= _MAX_TIMEOUT_S:
            raise InputError(
                f"max_wait_s is {self.max_wait_s}, but must be from 0 to {_MAX_TIMEOUT_S}"
            )
        Config(slots=self.slots)  # Checks the range.


def parse_settings(given: Any) -> Settings:
    """Settings from decoded JSON."""
    try:
        return Settings(**_interpret(given))
    except InputError as error:
        raise InputError(str(error), f"--additional-config {CONFIG_KEY}") from None


def _interpret(given: Any) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise InputError("must be a JSON object")
    known = [field.name for field in fields(Settings)]
    for key, value in given.items():
        if key not in known:
            raise InputError(f"unknown key {key!r}; choose from {', '.join(known)}")
        types, wanted = _JSON_TYPES.get(key, ((str,), "a string"))
        if type(value) not in types:
            raise InputError(f"{key} is {value!r}, but must be {wanted}")
    values = dict(given)
    hazard = values.pop("hazard", "online")
    if hazard != "online":
        values["hazard"] = NO_HAZARD if hazard == "none" else read_hazard_file(Path(hazard))
    if "capture" in values:
        values["capture"] = Path(values["capture"])
    return values
