"""The flags of `unison-kv replay --serve`, and what they mean."""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from unison_kv.cli import options
from unison_kv.errors import InputError
from unison_kv.files.eventfile import EventFile
from unison_kv.policies import RTL_POLICIES, make_policy
from unison_kv.policies.spear import Spear
from unison_kv.serve import Costs, ServeOptions, slots_needed
from unison_kv.serve.admission import ADMISSIONS, MAX_WAIT_S
from unison_kv.serve.server import MOST_SLOTS
from unison_kv.serve.setup import pool_config
from unison_kv.trace import Trace

_COST_FLAGS = ("prefill_us", "decode_ms")
_ENGINE_FLAGS = {
    "block_tokens": "hits are whole blocks of this size",
    "step_tokens": "the most tokens that one step computes",
    "max_running": "the most requests that run at once",
}
_OPTION_FLAGS = ("kv_tokens", "shared_prefix", "admission", "max_wait_s", *_ENGINE_FLAGS)
SERVE_FLAGS = ("serve", *_OPTION_FLAGS, *_COST_FLAGS)
_TIER_FLAGS = ("envelope", "sram", "hbm", "bandwidth", "max_steps")


def add_serve_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a server around the scheduler")
    group.add_argument(
        "--serve",
        action="store_true",
        help="a closed loop: requests queue until they fit, and each follows its agent's answer",
    )
    group.add_argument("--kv-tokens", type=int, metavar="N", help="the size of the KV pool")
    group.add_argument(
        "--prefill-us",
        type=float,
        metavar="T",
        help=f"microseconds for a prompt token that is not cached (default: {Costs.prefill_us:g})",
    )
    group.add_argument(
        "--decode-ms",
        type=float,
        metavar="T",
        help=f"milliseconds for an output token (default: {Costs.decode_ms:g})",
    )
    for key, meaning in _ENGINE_FLAGS.items():
        usual = f"(default: {getattr(ServeOptions, key)})"
        group.add_argument(_flag([key]), type=int, metavar="N", help=f"{meaning} {usual}")
    add_shared_prefix(group)
    group.add_argument(
        "--admission",
        choices=ADMISSIONS,
        help="hold keeps a request that is not cached waiting for room (default: off)",
    )
    group.add_argument(
        "--max-wait-s",
        type=float,
        metavar="T",
        help=f"the longest that a request is held, seconds (default: {MAX_WAIT_S:g})",
    )


def add_shared_prefix(parser: "argparse._ActionsContainer") -> None:
    parser.add_argument(
        "--shared-prefix",
        type=int,
        metavar="N",
        help="leading tokens common to the sessions, where the trace does not tell (default: 0)",
    )


def serve_options(args: argparse.Namespace) -> ServeOptions | None:
    """None without --serve."""
    if not args.serve:
        if given := _given(args, (*_OPTION_FLAGS, *_COST_FLAGS)):
            raise InputError(f"{_flag(given)} needs --serve")
        return None
    if given := _given(args, _TIER_FLAGS):
        raise InputError(f"--serve has one tier, sized by --kv-tokens, so no {_flag(given)}")
    if args.kv_tokens is None:
        raise InputError("--serve needs --kv-tokens N, the size of the KV pool")
    if args.trim is False:
        raise InputError("--serve evicts tails, as engines do, so it does not go with --no-trim")
    if args.hazard == "online":
        raise InputError("--hazard online learns from completions, which --serve never sends")
    if args.max_wait_s is not None and args.admission != "hold":
        raise InputError("--max-wait-s needs --admission hold")
    return ServeOptions(
        costs=Costs(**_given(args, _COST_FLAGS)),
        concurrency=args.concurrency,
        **_given(args, _OPTION_FLAGS),
    )


def prepare(args: argparse.Namespace, source: Trace | EventFile, policy: str) -> options.Setup:
    """As `options.prepare`, and then --serve sizes the pool and chooses the slots."""
    served = serve_options(args)
    if served is None:
        return options.prepare(args, source)
    if isinstance(source, EventFile):
        raise InputError("is an event file, but --serve needs a request trace", source.name)
    setup = options.prepare(args, source)
    slots = args.slots
    if slots is None:
        # Spare slots cost the model nothing, but the RTL takes longer to build and to run.
        in_rtl = policy in RTL_POLICIES
        slots = slots_needed(source, served, policy, setup.config) if in_rtl else MOST_SLOTS
    config = pool_config(served, replace(setup.config, slots=slots))
    reads_hazard = isinstance(make_policy(policy, served=True), Spear)
    notes = [note for note in setup.notes if reads_hazard or not note.startswith("the hazard")]
    return setup._replace(config=config, notes=notes)


def _given(args: argparse.Namespace, keys: tuple[str, ...]) -> dict[str, Any]:
    return {key: value for key in keys if (value := getattr(args, key)) is not None}


def _flag(given: Iterable[str]) -> str:
    return "--" + next(iter(given)).replace("_", "-")
