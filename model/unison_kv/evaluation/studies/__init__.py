"""The paper's nine studies, by name."""

from collections.abc import Callable

from unison_kv.evaluation.experiment import Experiment
from unison_kv.evaluation.studies import capacity, hardware, hazard, policies
from unison_kv.evaluation.studies.study import Study

STUDIES: dict[str, Callable[[Experiment], Study]] = {
    "main": policies.main,
    "components": policies.components,
    "signals": policies.signals,
    "capacity": capacity.capacity,
    "hazard-folds": hazard.hazard_folds,
    "hazard-online": hazard.hazard_online,
    "two-engines": hardware.two_engines,
    "number-format": hardware.number_format,
    "slots": capacity.slots,
}
