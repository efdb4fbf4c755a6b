"""The programming sequences, as plain register writes, for every bus driver to share."""

from collections.abc import Mapping

from unison_kv.config import Config
from unison_kv.errors import InputError, ToolError
from unison_kv.events import Event, EventKind
from unison_kv.policies import RTL_POLICIES
from unison_kv_tb.engine import RANKERS, Counters, Design
from unison_kv_tb.registers import regs

Write = tuple[int, int]  # (address, value)

ENABLE = regs.CONTROL_ENABLE.mask
PAUSE = regs.CONTROL_PAUSE.mask
HOLD = regs.CONTROL_HOLD.mask

IDENTITY_REGISTERS = (regs.ID, regs.VERSION, regs.PARAMS, regs.DEPTHS)
COUNTER_REGISTERS = tuple(range(regs.EVENTS_DONE, regs.LATENCY_MAX + 4, 4))
RESPONSE_REGISTERS = (regs.RESPONSE_SUM_LO, regs.RESPONSE_SUM_HI, regs.RESPONSE_MAX)

_SHORTEST_BURST = 32  # A burst's first event waits for none, so short ones flatter the response.


def identify(words: Mapping[int, int]) -> Design:
    """The design that answered with these IDENTITY_REGISTERS."""
    if words[regs.ID] != regs.ID_VALUE_RESET:
        raise ToolError(f"no unison-kv core answers: ID reads 0x{words[regs.ID]:08X}")
    major = regs.VERSION_MAJOR.get(words[regs.VERSION])
    if major != regs.VERSION_MAJOR_RESET:
        raise ToolError(f"the core's register map is version {major}, which is not supported")
    params, depths = words[regs.PARAMS], words[regs.DEPTHS]
    return Design(
        slots=regs.PARAMS_SLOTS.get(params),
        ranker=RANKERS[regs.PARAMS_RANKER.get(params)],
        horizon=bool(regs.PARAMS_HORIZON.get(params)),
        sideband=bool(regs.PARAMS_SIDEBAND.get(params)),
        event_depth=regs.DEPTHS_EVENTS.get(depths),
        decision_depth=regs.DEPTHS_DECISIONS.get(depths),
        moves=regs.PARAMS_MOVES.get(params),
    )


def require_features(words: Mapping[int, int], config: Config, policy: str) -> None:
    """Refuse a run that the core with these IDENTITY_REGISTERS lacks the logic for."""
    if policy == "horizon" and not regs.PARAMS_HORIZON.get(words[regs.PARAMS]):
        raise InputError("the core was built without the horizon policy")
    if config.trim and not regs.VERSION_MINOR.get(words[regs.VERSION]):
        raise InputError("trim needs a core with register map 1.1, and this one has 1.0")


def runs_back_to_back(words: Mapping[int, int]) -> bool:
    """Whether to fill the event FIFO under CONTROL.hold, and so measure the response time.

    APB is slower than the core, so events that are pushed as it runs seldom wait for one another.
    """
    deep = regs.DEPTHS_EVENTS.get(words[regs.DEPTHS]) >= _SHORTEST_BURST
    return deep and regs.VERSION_MINOR.get(words[regs.VERSION]) > 0


def settings_writes(config: Config, before: Config | None = None) -> list[Write]:
    """The settings that a commit may change; with `before`, only those that differ from it."""
    writes = [
        (regs.PENALTY, config.penalty),
        (regs.GAP_INIT, config.gap_init),
        (regs.BANDWIDTH, config.bandwidth),
        (regs.MAX_STEPS, config.max_steps),
        *((regs.HAZARD + regs.HAZARD_STRIDE * turn, h) for turn, h in enumerate(config.hazard)),
    ]
    unchanged = set() if before is None else set(settings_writes(before))
    return [write for write in writes if write not in unchanged]


def start_writes(config: Config, policy: str = "unison", mode: int = 0) -> list[Write]:
    """Stop the core, set it up and enable it. `mode` holds any other MODE bits."""
    mode |= regs.MODE_POLICY.put(RTL_POLICIES.index(policy)) | regs.MODE_TRIM.put(config.trim)
    return [
        (regs.CONTROL, 0),
        (regs.MODE, mode),
        (regs.SRAM_CAPACITY, config.sram),
        (regs.HBM_CAPACITY, config.hbm),
        *settings_writes(config),
        (regs.CONTROL, ENABLE),
    ]


def push_word(event: Event) -> int:
    return (
        regs.EVENT_PUSH_SLOT.put(event.slot)
        | regs.EVENT_PUSH_TURN.put(event.turn)
        | regs.EVENT_PUSH_KIND.put(event.kind)
        | regs.EVENT_PUSH_PIN.put(event.pin)
        | regs.EVENT_PUSH_DMA_BUSY.put(event.dma_busy)
    )


class EventWriter:
    """Turns events into writes, leaving out staging registers that already hold their value."""

    def __init__(self) -> None:
        self._staged: dict[int, int] = {}

    def writes(self, event: Event) -> list[Write]:
        high, low = divmod(event.time, 1 << regs.EVENT_TIME_LO_VALUE.width)
        wanted = {regs.EVENT_TIME_LO: low, regs.EVENT_TIME_HI: high}
        if event.kind == EventKind.REQUEST:
            wanted[regs.EVENT_TOKENS] = event.tokens
        elif event.kind == EventKind.GAP_START:
            wanted[regs.EVENT_ESTIMATE] = event.estimate
        writes = [write for write in wanted.items() if self._staged.get(write[0]) != write[1]]
        self._staged.update(wanted)
        return [*writes, (regs.EVENT_PUSH, push_word(event))]


def decode_counters(words: Mapping[int, int], apb_transfers: int) -> Counters:
    """The counters in these COUNTER_REGISTERS, and any RESPONSE_REGISTERS, read while idle."""

    def wide(low: int, high: int) -> int:
        return words[high] << 32 | words[low]

    counters = Counters(
        events_done=words[regs.EVENTS_DONE],
        sram_hits=words[regs.SRAM_HITS],
        hbm_hits=words[regs.HBM_HITS],
        misses=words[regs.MISSES],
        evictions=words[regs.EVICTIONS],
        tokens_moved=wide(regs.TOKENS_MOVED_LO, regs.TOKENS_MOVED_HI),
        busy_cycles=wide(regs.BUSY_CYCLES_LO, regs.BUSY_CYCLES_HI),
        stall_cycles=words[regs.STALL_CYCLES],
        latency_events=words[regs.LATENCY_EVENTS],
        latency_sum=wide(regs.LATENCY_SUM_LO, regs.LATENCY_SUM_HI),
        latency_max=words[regs.LATENCY_MAX],
        apb_transfers=apb_transfers,
    )
    if regs.RESPONSE_MAX not in words:
        return counters
    response_sum = wide(regs.RESPONSE_SUM_LO, regs.RESPONSE_SUM_HI)
    return counters._replace(response_sum=response_sum, response_max=words[regs.RESPONSE_MAX])
