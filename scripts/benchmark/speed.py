"""Speed, children included, with builds warm. Only ratios carry to another machine."""

import json
import math
import resource
import struct
import sys
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from operator import sub
from pathlib import Path
from typing import NamedTuple

from benchmark.cycles import Row, workstation
from unison_kv.errors import MismatchError
from unison_kv.evaluation.standard import STANDARD_CONCURRENCY
from unison_kv.events import Event
from unison_kv.files.tracefile import write_sessions
from unison_kv.host import HostOptions, run_trace
from unison_kv.replay import replay
from unison_kv.trace import Session, Trace
from unison_kv_tb.engine import Design, Engine
from unison_kv_tb.native import NativeEngine
from unison_kv_tb.toolchain.tools import run_tool

_OPTIONS = HostOptions(STANDARD_CONCURRENCY)
_ROUNDS = 3
_ORACLE_RECORD = struct.Struct("<IQIq")  # libCacheSim's: time, object, size, next access.

# A child's peak memory starts from its parent's, so a small parent starts the command.
_METER = """
import json, resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(json.dumps([used.ru_utime + used.ru_stime, time.perf_counter() - start, used.ru_maxrss]))
"""


class Seconds(NamedTuple):
    cpu: float  # Summed over processes, so work that overlaps counts twice.
    wall: float


def least_seconds(works: Mapping[str, Callable[[], object]]) -> dict[str, Seconds]:
    """The least of several rounds. They take turns, so that other load meets them all alike."""

    def now() -> Seconds:
        usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        return Seconds(sum(used.ru_utime + used.ru_stime for used in usages), time.perf_counter())

    least = dict.fromkeys(works, Seconds(math.inf, math.inf))
    for _ in range(_ROUNDS):
        for name, work in works.items():
            start = now()
            work()
            least[name] = Seconds(*map(min, least[name], map(sub, now(), start)))
    return least


def engine_speeds(trace: Trace) -> list[Row]:
    """The model and the native engine on the whole trace, scoring included."""
    config = workstation(trace)

    def run(engine: Engine | None) -> int:
        result = replay(trace, config, options=_OPTIONS, engine=engine)
        if result.mismatches:
            raise MismatchError(result.report)
        return result.tally.events

    native = NativeEngine(Design())
    native.build()
    count = run(None)
    seconds = least_seconds({"model": partial(run, None), "native": partial(run, native)})
    return [
        {"engine": name, "trace": trace.name, "events": count}
        | {"events_per_s": count / wall, "events_per_cpu_s": count / cpu}
        for name, (cpu, wall) in seconds.items()
    ]


def beside_libcachesim(trace: Trace, folder: Path) -> list[Row]:
    """The same requests in the same order. libCacheSim has one tier, and no gaps to handle."""
    import libcachesim

    config = workstation(trace)
    requests = [
        (session, event.tokens)
        for event, _, session, prompt in run_trace(trace, config, options=_OPTIONS)
        if prompt is not None and isinstance(event, Event)
    ]
    path = folder / "requests.oracleGeneral.bin"
    path.write_bytes(b"".join(_ORACLE_RECORD.pack(0, *request, -1) for request in requests))
    new_cache = partial(libcachesim.LRU, config.sram + config.hbm, hashpower=12)

    def whole_file() -> None:
        reader = libcachesim.TraceReader(str(path), libcachesim.TraceType.ORACLE_GENERAL_TRACE)
        new_cache().process_trace(reader)

    def call_by_call() -> None:
        cache = new_cache()
        for session, tokens in requests:
            cache.get(libcachesim.Request(obj_id=session, obj_size=tokens))

    runs: dict[str, Callable[[], object]] = {
        "model, unison": partial(replay, trace, config, "unison", _OPTIONS),
        "model, lru": partial(replay, trace, config, "lru", _OPTIONS),
        "libCacheSim LRU, called from Python": call_by_call,
        "libCacheSim LRU, all in C": whole_file,
    }
    return [
        {"simulator": name, "trace": trace.name, "requests_per_s": len(requests) / seconds.cpu}
        for name, seconds in least_seconds(runs).items()
    ]


def whole_commands(trace: Trace, folder: Path) -> list[Row]:
    """`unison-kv replay` from start to exit, on the trace and on ten copies of its sessions."""
    commands = {}
    for copies in (1, 10):
        path = folder / f"trace-{copies}.csv"
        sessions = (
            Session(f"{session.name}-{copy}", session.requests)
            for copy in range(copies)
            for session in trace.sessions
        )
        write_sessions(path, sessions)
        for engine in ("model", "native"):
            commands[engine, copies] = [
                *(sys.executable, "-c", _METER, sys.executable, "-m", "unison_kv", "replay"),
                *(str(path), "--engine", engine, "--envelope", "workstation"),
                *("--concurrency", str(STANDARD_CONCURRENCY)),
            ]
    rounds = [
        {key: json.loads(run_tool(command, seconds=900)) for key, command in commands.items()}
        for _ in range(_ROUNDS)
    ]
    rows = []
    for engine, copies in commands:
        cpu, wall, kibibytes = map(min, *(runs[engine, copies] for runs in rounds))
        rows.append(
            {
                "engine": engine,
                "trace": trace.name,
                "length": copies,
                "requests": copies * trace.request_count,
                "cpu_s": cpu,
                "wall_s": wall,
                "peak_mib": kibibytes / 1024,
            }
        )
    return rows


def plan_times(traces: Sequence[Trace], folder: Path) -> list[Row]:
    """`unison-kv plan` from start to exit, with offload, on two workers and with nothing cached."""
    rows = []
    for trace in traces:
        write_sessions(folder / "plan.csv", trace.sessions)
        command = [
            *(sys.executable, "-c", _METER, sys.executable, "-m", "unison_kv", "plan"),
            *(str(folder / "plan.csv"), "--model=llama-3.3-70b", "--gpu=h200", "--gpus=4"),
            *("--concurrency=64", "--host-kv=512GiB", "--jobs=2", "--no-cache"),
        ]
        cpu, wall, _ = json.loads(run_tool(command, seconds=900))
        rows.append({"trace": trace.name, "cpu_s": cpu, "wall_s": wall})
    return rows
