"""`compare` and `study` as functions (docs/python-api.md). The commands call the same ones."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from unison_kv.config import ENVELOPES, NO_HAZARD, Config
from unison_kv.errors import InputError
from unison_kv.evaluation.cell import Recipe
from unison_kv.evaluation.comparison import Comparison, describe, method, setup_json
from unison_kv.evaluation.experiment import Experiment, Sizes, named_recipe, parse_envelopes
from unison_kv.evaluation.metrics import Costs
from unison_kv.evaluation.standard import STANDARD_CONCURRENCY, standard_traces
from unison_kv.evaluation.studies import STUDIES
from unison_kv.evaluation.studies.hardware import number_format
from unison_kv.evaluation.studies.study import RULES, Study
from unison_kv.evaluation.tables import paragraph
from unison_kv.files.output import StrPath
from unison_kv.host import HostOptions
from unison_kv.policies import POLICIES
from unison_kv.policies.base import Policy
from unison_kv.readers import load_trace
from unison_kv.sweep import SweepOptions
from unison_kv.trace import Trace

Traces = Trace | StrPath | Iterable[Trace | StrPath]
PolicyChoice = str | Callable[[], Policy]
Policies = PolicyChoice | Iterable[PolicyChoice] | Mapping[str, PolicyChoice]
Envelopes = str | Iterable[str] | Mapping[str, Sizes]


@dataclass(frozen=True, repr=False)
class Evaluation:
    """Finished studies, by name."""

    studies: Mapping[str, Study]
    experiment: Experiment

    def to_json(self) -> dict[str, Any]:
        studies = {name: study.to_json() for name, study in self.studies.items()}
        return {**setup_json(self.experiment), "studies": studies}

    def __str__(self) -> str:
        traces = (paragraph(describe(w, self.experiment)) for w in self.experiment.workloads)
        opening = ["\n".join(traces), paragraph(method(self.experiment))]
        return "\n\n".join([*opening, *map(str, self.studies.values()), paragraph(RULES)])

    __repr__ = __str__  # So that a notebook shows the tables.


def compare(
    traces: Traces,
    policies: Policies | None = None,
    envelopes: Envelopes | None = None,
    *,
    config: Config | None = None,
    host: HostOptions | None = None,
    fit_hazard: bool = True,
    costs: Costs | None = None,
    sweep: SweepOptions | None = None,
) -> Comparison:
    """Replay each trace under each policy at each memory size; by default, all of both."""
    config, host = config or Config(), host or HostOptions()
    recipes = _recipes(POLICIES.keys() if policies is None else policies)
    experiment = Experiment(
        _traces(traces),
        _envelopes(envelopes),
        config,
        host,
        costs or Costs(),
        sweep or SweepOptions(),
        fits_hazard=fit_hazard and config.hazard == NO_HAZARD and not host.online_hazard,
    )
    return Comparison.run(experiment, recipes)


def study(
    name: str,
    traces: Traces | None = None,
    envelopes: Envelopes | None = None,
    *,
    concurrency: int | None = STANDARD_CONCURRENCY,
    all_formats: bool = False,
    costs: Costs | None = None,
    sweep: SweepOptions | None = None,
    trim: bool = False,
) -> Evaluation:
    """Run one of the paper's studies, or "all"; by default on the standard traces."""
    if name != "all" and name not in STUDIES:
        raise InputError(f"unknown study {name!r}; choose from all, {', '.join(STUDIES)}")
    experiment = Experiment(
        standard_traces() if traces is None else _traces(traces),
        _envelopes(envelopes),
        Config(trim=trim),
        HostOptions(concurrency),
        costs or Costs(),
        sweep or SweepOptions(),
    )
    runners = STUDIES | {"number-format": partial(number_format, all_formats=all_formats)}
    chosen = {key: run for key, run in runners.items() if name in (key, "all")}
    return Evaluation({key: run(experiment) for key, run in chosen.items()}, experiment)


def _traces(traces: Traces) -> list[Trace]:
    several = [traces] if isinstance(traces, Trace | str | os.PathLike) else traces
    return [trace if isinstance(trace, Trace) else load_trace(trace) for trace in several]


def _envelopes(envelopes: Envelopes | None) -> Mapping[str, Sizes]:
    if envelopes is None:
        return ENVELOPES
    if isinstance(envelopes, Mapping):
        return envelopes
    return parse_envelopes([envelopes] if isinstance(envelopes, str) else envelopes)


def _recipes(policies: Policies) -> dict[str, Recipe]:
    if not isinstance(policies, Iterable) or isinstance(policies, str):
        policies = [policies]
    if not isinstance(policies, Mapping):
        choices = list(dict.fromkeys(policies))
        policies = {c if isinstance(c, str) else getattr(c, "__name__", "own"): c for c in choices}
        if len(policies) < len(choices):
            raise InputError("two policies have one name; pass a dictionary of name: policy")
    if not policies:
        raise InputError("at least one policy is needed")
    return {name: _recipe(name, choice) for name, choice in policies.items()}


def _recipe(name: str, choice: PolicyChoice) -> Recipe:
    if name in POLICIES and choice not in (name, POLICIES[name]):
        raise InputError(f"{name!r} is a built-in policy; give yours another name")
    if isinstance(choice, str):
        return named_recipe(choice)
    if not callable(choice) or not isinstance(choice(), Policy):
        raise InputError(
            f"policy {name!r} must be a subclass of Policy, or a function that makes one: "
            "each run needs a new instance"
        )
    return Recipe.of(choice)
