"""The unison-kv reference model: which agent sessions keep their KV cache, and in which tier.

The names here are the public Python API (docs/python-api.md). Each is imported on first use,
which keeps the command's start-up short.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

_HOMES = {
    "Assumptions": "planning.assumptions",
    "Config": "config",
    "Costs": "evaluation.metrics",
    "HostOptions": "host",
    "InputError": "errors",
    "Policy": "policies.base",
    "Request": "trace",
    "Session": "trace",
    "SweepOptions": "sweep",
    "TimedPolicy": "policies.timed",
    "ToolError": "errors",
    "Trace": "trace",
    "compare": "evaluation.api",
    "generate": "synthetic",
    "load_trace": "readers",
    "plan": "planning.api",
    "study": "evaluation.api",
    "write_report": "report",
}
__all__ = list(_HOMES)

if TYPE_CHECKING:
    from unison_kv.config import Config as Config
    from unison_kv.errors import InputError as InputError
    from unison_kv.errors import ToolError as ToolError
    from unison_kv.evaluation.api import compare as compare
    from unison_kv.evaluation.api import study as study
    from unison_kv.evaluation.metrics import Costs as Costs
    from unison_kv.host import HostOptions as HostOptions
    from unison_kv.planning.api import plan as plan
    from unison_kv.planning.assumptions import Assumptions as Assumptions
    from unison_kv.policies.base import Policy as Policy
    from unison_kv.policies.timed import TimedPolicy as TimedPolicy
    from unison_kv.readers import load_trace as load_trace
    from unison_kv.report import write_report as write_report
    from unison_kv.sweep import SweepOptions as SweepOptions
    from unison_kv.synthetic import generate as generate
    from unison_kv.trace import Request as Request
    from unison_kv.trace import Session as Session
    from unison_kv.trace import Trace as Trace
else:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
