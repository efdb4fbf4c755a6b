"""The adapter: `vllm serve MODEL --scheduler-cls unison_kv.serving.vllm.Scheduler`."""

from dataclasses import replace
from typing import Any

from unison_kv.errors import InputError
from unison_kv.serving.gate import Gate
from unison_kv.serving.monitor import Monitor
from unison_kv.serving.settings import CONFIG_KEY, GOODBYE_KEY, STOCK, Settings, parse_settings
from unison_kv.serving.support import obstacle
from unison_kv.serving.version import VLLM_RELEASES, is_tested, require_vllm

require_vllm()  # First, since another release may fail in these imports with an obscure error.

import vllm  # noqa: E402
from vllm import envs  # noqa: E402
from vllm.logger import init_logger  # noqa: E402
from vllm.v1.core.sched import async_scheduler, request_queue, scheduler  # noqa: E402

from unison_kv.serving import free_queue  # noqa: E402

__all__ = ["Scheduler"]

_log = init_logger("vllm.unison_kv")  # vLLM prints only the loggers under its own name.
_REPORT_US = round(envs.VLLM_LOG_STATS_INTERVAL * 1e6)


class Scheduler(scheduler.Scheduler):
    """vLLM's scheduler, with prefix-cache eviction ranked by session, and admission control."""

    waiting: Any

    def __new__(cls, vllm_config: Any, *args: Any, **kwargs: Any) -> "Scheduler":
        # vLLM makes this choice itself only when no class is named.
        chosen = _AsyncScheduler if vllm_config.scheduler_config.async_scheduling else cls
        return object.__new__(chosen)

    def __init__(self, vllm_config: Any, *args: Any, **kwargs: Any) -> None:
        settings = parse_settings(vllm_config.additional_config.get(CONFIG_KEY, {}))
        if vllm_config.diffusion_config is not None:
            raise InputError("the unison-kv plug-in cannot serve diffusion models")
        super().__init__(vllm_config, *args, **kwargs)
        settings = self._harmless(settings)
        pool = self.kv_cache_manager.block_pool
        self._monitor = Monitor(settings, free_queue.is_free_in(pool), self.hash_block_size)
        self._gate = None
        self._last_report = (0, "")
        if ranker := self._monitor.ranker:
            pool.free_block_queue = free_queue.RankedQueue(pool, ranker, self._now)
            _log.info("unison-kv orders prefix-cache eviction by %s", settings.policy)
        if settings.admission == "hold":
            by_priority = self.policy == request_queue.SchedulingPolicy.PRIORITY
            self._gate = Gate(pool, self.block_size, settings.max_wait_s, by_priority)
            _log.info("unison-kv holds cold sessions for at most %g s", settings.max_wait_s)

    def add_request(self, request: Any) -> None:
        self._monitor.arrive(
            request.request_id,
            request.session_id,
            request.num_prompt_tokens,
            request.block_hashes[-1] if request.block_hashes else None,
        )
        if self._gate:
            self._gate.arrive(request, self._now())
        super().add_request(request)

    def schedule(self, *args: Any, **kwargs: Any) -> Any:
        if self._gate and self.waiting:
            batch = self._schedule_admitted(self._gate, *args, **kwargs)
        else:
            batch = super().schedule(*args, **kwargs)
        running = self._monitor.running
        for request_id in [key for key in batch.num_scheduled_tokens if key not in running]:
            request = self.requests[request_id]
            cached = request.prefill_stats and request.prefill_stats.num_cached_tokens
            self._monitor.start(request_id, self._blocks(request), cached, _says_goodbye(request))
        self._report()
        return batch

    def shutdown(self) -> None:
        self._monitor.close()
        super().shutdown()

    def _schedule_admitted(self, gate: Gate, *args: Any, **kwargs: Any) -> Any:
        """Held requests are hidden for the step alone, so aborts and vLLM's counts see them."""
        queue = self.waiting
        admitted = gate.admitted(queue, self.running, self._now())
        shown = self.waiting = request_queue.FCFSRequestQueue(admitted)
        try:
            return super().schedule(*args, **kwargs)
        finally:
            self.waiting = queue
            before, after = set(admitted), set(shown)
            if before != after:
                gate.reconsider()
                queue.remove_requests(before - after)
                queue.prepend_requests([r for r in reversed(shown) if r not in before])

    def _preempt_request(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        self._monitor.preempt(request.request_id, self._blocks(request))
        return super()._preempt_request(request, *args, **kwargs)

    def _free_request(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        blocks, goodbye = self._blocks(request), _says_goodbye(request)
        self._monitor.finish(
            request.request_id,
            blocks,
            request.num_output_tokens,
            goodbye,
            request.num_prompt_tokens,
            request.block_hashes,
        )
        if self._gate:
            self._gate.finish(request, blocks, goodbye, self._now())
        return super()._free_request(request, *args, **kwargs)

    def _harmless(self, settings: Settings) -> Settings:
        """The settings, less what is not known to be safe on this server."""
        if not is_tested(vllm.__version__):
            tested = " to ".join((VLLM_RELEASES[0], VLLM_RELEASES[-1]))
            _log.warning("unison-kv is tested with vLLM %s, not %s", tested, vllm.__version__)
        passive = replace(settings, policy=STOCK, admission="off")
        if settings == passive:
            _log.info("unison-kv leaves vLLM's order alone, as its settings ask")
            return passive
        try:
            reason = obstacle(self)
            if reason is None and not free_queue.claim_takes_effect(self):
                reason = "the start-up check failed: a claim did not protect its block"
        except Exception as error:  # A later vLLM may have changed anything.
            reason = f"the start-up check failed: {error!r}"
        if reason is not None:
            _log.warning("unison-kv leaves vLLM's order alone and holds no request: %s", reason)
            return passive
        return settings

    def _blocks(self, request: Any) -> list[int]:
        if self._monitor.ranker is None and self._gate is None:
            return []
        return free_queue.cached_blocks(self.kv_cache_manager, request)

    def _now(self) -> int:
        return self._monitor.clock()

    def _report(self) -> None:
        """Beside vLLM's periodic line, and only when a count has changed."""
        now, (then, said) = self._now(), self._last_report
        if now - then < _REPORT_US:
            return
        counts = []
        if ranker := self._monitor.ranker:
            counts += [f"Sessions tracked: {len(ranker.sessions)}, Blocks spared: {ranker.spared}"]
        if gate := self._gate:
            counts += [f"Requests held: {len(gate.held)} now, {gate.ever_held} in all"]
        self._last_report = now, ", ".join(counts)
        if self._last_report[1] != said:
            _log.info("unison-kv: %s", self._last_report[1])


class _AsyncScheduler(Scheduler, async_scheduler.AsyncScheduler):
    pass


def _says_goodbye(request: Any) -> bool:
    extra = (request.sampling_params and request.sampling_params.extra_args) or {}
    return extra.get(GOODBYE_KEY) in (1, "1", "true")
