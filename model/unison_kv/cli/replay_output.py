"""What `unison-kv replay` shows and writes: progress, the two files and the table."""

import io
import logging
import sys
from collections.abc import Mapping
from contextlib import ExitStack
from functools import cache
from typing import Any, NoReturn

from unison_kv.config import Config
from unison_kv.events import Event, Step
from unison_kv.files.decisionfile import DecisionWriter
from unison_kv.files.eventfile import EventFile, EventWriter
from unison_kv.files.output import open_output
from unison_kv.replay import Observer
from unison_kv.tally import ratio
from unison_kv.trace import Trace

_LOG_SECONDS = 5  # Between progress lines, where they go to a file and not to a terminal.


class _PlainLines(io.TextIOBase):
    """Turns each redrawing of a bar into a line of standard error."""

    def write(self, text: str) -> int:
        if text.strip():
            print(text.strip(), file=sys.stderr, flush=True)
        return len(text)


def file_observers(
    events_out: str | None, decisions_out: str | None, config: Config, policy: str, stack: ExitStack
) -> list[Observer]:
    """The files appear only if `stack` closes without an exception."""
    observers: list[Observer] = []
    if events_out:
        events = EventWriter(stack.enter_context(open_output(events_out)), config, policy)
        observers.append(lambda step: events.write(step.stimulus))
    if decisions_out:
        decisions = DecisionWriter(stack.enter_context(open_output(decisions_out)), config.trim)

        def write_decisions(step: Step) -> None:
            if isinstance(step.stimulus, Event):
                decisions.write(step.decisions)

        observers.append(write_decisions)
    return observers


def progress_observers(
    source: Trace | EventFile, limit: int | None, stack: ExitStack
) -> list[Observer]:
    """A bar on standard error, after a line for each build that the engine has to make."""
    from tqdm import tqdm

    # How many events a trace will give is not known beforehand.
    by_request = isinstance(source, Trace) and limit is None
    if isinstance(source, EventFile):
        total = min(limit or sys.maxsize, sum(isinstance(each, Event) for each in source.stimuli))
    else:
        total = limit or source.request_count

    @cache
    def bar() -> "tqdm[NoReturn]":
        """Made at the first step, so that it follows the builds and their time is not its own."""
        return stack.enter_context(
            tqdm(
                desc="replay",
                total=total,
                unit=" requests" if by_request else " events",
                file=sys.stderr if sys.stderr.isatty() else _PlainLines(),
                mininterval=0.1 if sys.stderr.isatty() else _LOG_SECONDS,
                maxinterval=10 * _LOG_SECONDS,
            )
        )

    def advance(step: Step) -> None:
        if step.prompt is not None if by_request else isinstance(step.stimulus, Event):
            bar().update()

    logger, handler = (
        logging.getLogger("unison_kv_tb.toolchain"),
        logging.StreamHandler(),
    )
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    stack.callback(logger.removeHandler, handler)
    return [advance]


def summary_table(summary: Mapping[str, Any]) -> str:
    config, requests = summary["config"], summary["requests"]
    ranker = f", {summary['ranker']} ranker" if summary["ranker"] else ""
    rows = {
        "input": summary["input"] + (" (synthetic)" if summary["synthetic"] else ""),
        "engine": f"{summary['engine']}{ranker}, policy {summary['policy']}",
        "capacity": f"{config['slots']} slots; {config['sram']:,} SRAM "
        f"and {config['hbm']:,} HBM tokens{'; tails are trimmed' if config['trim'] else ''}",
        "requests": f"{requests:,} in {summary['sessions']:,} sessions; "
        f"{summary['events']:,} events",
        "hit rate": f"{summary['hit_rate']:.1%} (SRAM {ratio(summary['sram_hits'], requests):.1%}, "
        f"HBM {ratio(summary['hbm_hits'], requests):.1%})",
        "prefill reduction": f"{summary['prefill_reduction']:.1%}",
    }
    if "rtl" in summary:
        rows["engine"] += f", RTL of {summary['rtl']}"
    if "server" in summary:
        del rows["hit rate"], rows["prefill reduction"]
        rows |= server_rows(summary)
    if response := summary.get("response_cycles"):
        rows["response in cycles"] = _spread(response)
    if latency := summary.get("latency_cycles"):
        rows["latency in cycles"] = _spread(latency)
        rows["cycles per event"] = f"{summary['cycles_per_event']:.1f}"
        rows["decisions compared"] = f"{summary['decisions']:,}"
        rows["mismatches"] = f"{summary['mismatches']:,}"
    else:
        rows["decisions"] = f"{summary['decisions']:,} (no RTL ran, so none was compared)"
    if "link_retries" in summary:
        rows["link retries"] = f"{summary['link_retries']:,}"
    return "\n".join(f"{name:<20}{value}" for name, value in rows.items())


def _spread(cycles: Mapping[str, float | None]) -> str:
    p99 = "" if cycles["p99"] is None else f", p99 {cycles['p99']}"
    return f"mean {cycles['mean']:.1f}{p99}, max {cycles['max']}"


def server_rows(summary: Mapping[str, Any]) -> dict[str, str]:
    server, recorded = summary["server"], summary["recorded_token_hit_rate"]
    costs = "prefill {prefill_us:g} us and decode {decode_ms:g} ms a token"
    held = f"; held for at most {server['max_wait_s']:g} s" if server["admission"] == "hold" else ""
    return {
        "capacity": f"{server['kv_tokens']:,} tokens in {summary['config']['slots']} slots{held}",
        "token hit rate": f"{summary['token_hit_rate']:.1%}"
        + ("" if recorded is None else f" (the recorded server reported {recorded:.1%})"),
        "modelled costs": costs.format(**server["costs"]),
        "TTFT in seconds": "mean {mean:.2f}, p50 {p50:.2f}, p99 {p99:.2f}".format(
            **summary["ttft_s"]
        ),
        "makespan": f"{summary['makespan_s']:,.1f} s",
    }
