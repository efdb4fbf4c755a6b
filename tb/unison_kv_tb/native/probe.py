"""Holds the values inside the shipped core to the model's.

A score that is off by one, or a budget that is too large, seldom changes a decision. So probe.sv
writes down each as it is used. It needs our hierarchy, and so is not run on a user's RTL.
"""

from collections import Counter
from collections.abc import Sequence
from copy import copy
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryDirectory

from unison_kv.config import BANDWIDTH_ONE, Config
from unison_kv.errors import MismatchError
from unison_kv.events import DESCRIPTORS, Commit, Event, EventKind
from unison_kv.policies import make_policy
from unison_kv.policies.horizon import DONE_KEY, QUEUED_OFFSET, TICK_SHIFT, Horizon
from unison_kv.scheduler import Scheduler
from unison_kv.scoring.compare import check
from unison_kv_tb.native.build import Variant
from unison_kv_tb.native.engine import NativeEngine
from unison_kv_tb.toolchain.checks import ASSERTIONS_MACRO

PROBE = Path(__file__).with_name("probe.sv")

_MOST_BUDGET = 2**33 - 1


def probed(sources: Sequence[Path]) -> Variant:
    """With the probe, and the RTL's own assertions."""
    return Variant([*sources, PROBE], verilator_flags=(f"-D{ASSERTIONS_MACRO}", "--assert"))


def check_values(
    engine: NativeEngine, config: Config, policy: str, stimuli: Sequence[Event | Commit]
) -> Counter[str]:
    """As `check`, and then the values. Returns how many of each name it compared."""
    with TemporaryDirectory() as folder:
        path = Path(folder) / "values"
        check(engine.with_plusargs(f"+probe={path}"), config, policy, stimuli)
        lines = path.read_text().splitlines()
    if (steps := lines.count("step 0 0")) != len(stimuli):
        raise MismatchError(f"the probe saw {steps} events and commits, not {len(stimuli)}")
    model, compared = _Model(config, policy), Counter[str]()
    for name, slot, value in map(str.split, lines):
        if name == "step":
            model.step(stimuli[compared[name]])
        elif int(value) not in (allowed := model.values(name, int(slot))):
            raise MismatchError(
                f"after {compared['step']} events and commits, the core's {name} for slot {slot} "
                f"is {value}, but the model has {' or '.join(map(str, allowed)) or 'none'}"
            )
        compared[name] += 1
    return compared


class _Model:
    def __init__(self, config: Config, policy: str) -> None:
        self._scheduler = Scheduler(config, make_policy(policy))
        self.step(Commit(config))

    def step(self, stimulus: Event | Commit) -> None:
        self._stimulus = stimulus
        self._before = {slot: copy(row) for slot, row in self._scheduler.rows.items()}
        self._decisions = self._scheduler.apply(stimulus)

    def values(self, name: str, slot: int) -> list[int]:
        """Those that the core may hold during the last step."""
        if name == "astir":
            return [0]  # No stage has work before the first enable, nor a divider under horizon.
        model, policy, event = self._scheduler, self._scheduler.policy, self._stimulus
        kind = event.kind if isinstance(event, Event) else None
        row = model.rows.get(slot) or self._before.get(slot)
        if name == "average" and row:
            return [policy.idle_estimate(row)]
        if name == "key" and row:
            return [(DONE_KEY if row.done else int(policy.score(row))) - QUEUED_OFFSET]
        if name == "budget" and isinstance(event, Event) and kind == EventKind.GAP_START:
            idle = event.estimate or policy.idle_estimate(model.rows[event.slot])
            budget = min(_MOST_BUDGET, idle * model.config.bandwidth // BANDWIDTH_ONE)
            costs = (each.tokens for each in self._decisions if each.kind in DESCRIPTORS)
            return [budget - spent for spent in accumulate(costs, initial=0)]
        if not isinstance(policy, Horizon):
            return []
        if name == "weight" and slot in self._before and not model.config.trim:
            weigh = policy.slot_weight if kind == EventKind.RECLAIM else policy.weight
            return [weigh(self._before[slot])]
        weighs = int(not model.config.trim)  # Otherwise the weigher's multipliers rest.
        whole = {"pool": policy.pool_period, "now": policy.now >> TICK_SHIFT, "weighs": weighs}
        return [whole[name]] if name in whole else []
