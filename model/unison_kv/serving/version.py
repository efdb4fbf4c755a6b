"""The releases of vLLM whose private interfaces the adapter was written against."""

import re

from unison_kv.errors import ToolError

VLLM_RELEASES = ("0.32.0", "0.33.0", "0.34.0", "0.35.0")  # `make vllm-releases` tests each.
VLLM_VERSION = VLLM_RELEASES[0]


def require_vllm() -> None:
    needs = f"the unison-kv plug-in needs vLLM {VLLM_VERSION} or later"
    try:
        import vllm
    except ModuleNotFoundError as error:
        if error.name != "vllm":
            raise
        raise ToolError(
            f'{needs}; in vLLM\'s environment and a clone of unison-kv, run: pip install ".[vllm]"'
        ) from None
    # A build from source without tags calls itself `dev` or 0.1.dev; the start-up check decides.
    if (0, 1) < _series(vllm.__version__) < _series(VLLM_VERSION):
        raise ToolError(f"{needs}, but this is vLLM {vllm.__version__}")


def is_tested(version: str) -> bool:
    return _series(version) in map(_series, VLLM_RELEASES)


def _series(version: str) -> tuple[int, ...]:
    return tuple(int(number) for number in re.findall(r"\d+", version)[:2])
