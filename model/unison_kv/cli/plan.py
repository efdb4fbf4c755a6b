"""`unison-kv plan`: the KV that some traffic needs, and how it fares on a model and its GPUs."""

import argparse
import json
from dataclasses import fields

from unison_kv.cli import options
from unison_kv.cli.sweeps import check_outputs
from unison_kv.errors import InputError
from unison_kv.files.output import refuse_overwriting
from unison_kv.planning.api import DEFAULT_GPU, plan
from unison_kv.planning.assumptions import Assumptions, flag
from unison_kv.planning.catalogue import GPUS, find_gpu, find_model, model_names
from unison_kv.planning.deployment import Deployment
from unison_kv.readers import load_trace
from unison_kv.report import write_report
from unison_kv.sweep import add_sweep_arguments, sweep_options

# For the costs and GiB of a pool that is given in tokens.
_STAND_IN_MODEL = "llama-3.3-70b"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input_arguments(parser)
    parser.add_argument(
        "--model",
        metavar="NAME|FILE",
        help=f"a Hugging Face config.json or its folder, or {', '.join(model_names())}",
    )
    parser.add_argument(
        "--gpu",
        default=DEFAULT_GPU,
        metavar="NAME",
        help=f"{', '.join(GPUS)} (default: %(default)s)",
    )
    parser.add_argument(
        "--gpus", type=int, metavar="N", help="tensor-parallel (default: enough for the weights)"
    )
    options.add_concurrency_argument(parser)
    parser.add_argument(
        "--once",
        action="store_true",
        help="play all the sessions once, as a batch, and not as a load that goes on",
    )
    parser.add_argument(
        "--kv", metavar="SIZE", help="the pool, such as 40GiB (default: what the GPUs have free)"
    )
    parser.add_argument("--kv-tokens", type=int, metavar="N", help="the same, as vLLM prints it")
    parser.add_argument(
        "--host-kv", metavar="SIZE", help="also try eager offload to this much host memory"
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object, and no tables")
    parser.add_argument("--html", metavar="FILE", help="also write a report that works offline")
    group = parser.add_argument_group("assumptions (without a default: from the model and the GPU)")
    for item in fields(Assumptions):
        about = item.metadata
        group.add_argument(
            flag(item.name),
            type=about["type"],
            default=item.default,
            metavar=about["metavar"],
            help=about["help"] + ("" if item.default is None else " (default: %(default)s)"),
        )
    add_sweep_arguments(parser)


def run(args: argparse.Namespace) -> int:
    check_outputs(args, [], [args.html])
    if args.model is None and args.kv_tokens is None:
        known = ", ".join(model_names())
        raise InputError(f"--model is needed: a Hugging Face config.json, or one of {known}")
    model = find_model(_STAND_IN_MODEL if args.model is None else args.model)
    refuse_overwriting([args.html], [args.model] if args.model else [])
    assumed = Assumptions(**{item.name: getattr(args, item.name) for item in fields(Assumptions)})
    sweep = sweep_options(args)
    # Reading the logs may take long, so a pool that cannot be is refused first.
    Deployment.of(model, find_gpu(args.gpu), args.gpus, assumed).pool(
        args.kv, args.kv_tokens, args.host_kv
    )
    trace = load_trace(args.inputs, **options.read_options(args))
    has_turns = trace.request_count > len(trace.sessions)
    options.print_notes(
        [
            *options.trace_notes(trace),
            *(options.lane_notes(trace, args.concurrency) if has_turns else []),
            *([] if args.model else [f"no --model was given, so GiB and costs are {model.name}'s"]),
        ]
    )
    result = plan(
        trace,
        model,
        args.gpu,
        args.gpus,
        args.concurrency,
        kv=args.kv,
        kv_tokens=args.kv_tokens,
        host_kv=args.host_kv,
        once=args.once,
        assumptions=assumed,
        sweep=sweep,
    )
    if args.html is not None:
        write_report(result, args.html)
    if args.json:
        print(json.dumps(result.to_json(), indent=2))
    elif args.html != "-":
        print(result)
    return 0
