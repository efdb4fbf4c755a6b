"""What a plan says of its question and its assumptions."""

from unison_kv.planning.deployment import BANDWIDTH_EFFICIENCY, COMPUTE_EFFICIENCY
from unison_kv.planning.question import Question
from unison_kv.planning.runs import TTFT_SLACK_S, TTFT_SLACK_SHARE, WITHIN_POINTS
from unison_kv.planning.units import show_size


def subject(question: Question) -> str:
    deployment, trace = question.deployment, question.trace
    load = f"{question.agents:,} at a time" if question.agents else "on the recorded clock"
    kind = "synthetic " * trace.synthetic + "session" + "s" * (len(trace.sessions) > 1)
    return (
        f"{deployment.model.name} on {deployment}, serving {trace.name} "
        f"({len(trace.sessions):,} {kind}, {load}{' without end' * question.is_steady})."
    )


def footnote(question: Question) -> str:
    assumed = question.deployment.assumptions
    return (
        f"Needs: within {WITHIN_POINTS} points and {TTFT_SLACK_S:g} s of TTFT of no limit. Max "
        f"agents: mean TTFT ≤ {assumed.ttft_s:g} s, TPOT ≤ {assumed.tpot_ms:g} ms. Times come from "
        "a cost model that has met no GPU; --html and --json give all that is assumed."
    )


def method(question: Question) -> list[str]:
    return [_criteria(question), _memory(question), _costs(question)]


def _criteria(question: Question) -> str:
    assumed = question.deployment.assumptions
    hold = f" Admission holds a request at most {assumed.max_wait_s:g} s."
    return (
        f"Needs: the hit rate (cached ÷ prompt tokens) is within {WITHIN_POINTS} points "
        f"of an unlimited pool's, and mean TTFT within {TTFT_SLACK_S:g} s or "
        f"{TTFT_SLACK_SHARE:.0%}. Max agents: mean TTFT ≤ {assumed.ttft_s:g} s and mean time per "
        f"output token (TPOT) ≤ {assumed.tpot_ms:g} ms; a + means that no more were tried."
        + ("" if question.deployment.model.is_kept_whole else hold)
    )


def _memory(question: Question) -> str:
    deployment = question.deployment
    model, copies = deployment.model, deployment.kv_copies
    sizes = f"KV is {model.kv_bytes_per_token:,} bytes a token ({8 * model.element_bytes}-bit)"
    if model.is_kept_whole:
        sizes += f" and {show_size(model.bytes_per_sequence())} a session"
    if question.pool.is_given:
        return f"Memory: {sizes}. The pool's size was given."
    free = (
        f"{deployment.assumptions.gpu_memory_utilization:g} × {show_size(deployment.memory_bytes)}"
        f" − {show_size(model.weights.size)} of weights − "
        f"{show_size(deployment.reserved_bytes)} reserved"
    )
    return f"Memory: {sizes}. Pool = {f'({free}) ÷ {copies} copies' if copies > 1 else free}."


def _costs(question: Question) -> str:
    costs = question.options().costs
    far = costs.prefill_us + 100_000 * costs.prefill_us_per_position
    load = f"; {costs.load_us:.3g} µs a token from the host" if question.pool.host_tokens else ""
    return (
        f"Costs, unless given, assume {COMPUTE_EFFICIENCY:.0%} of peak FLOPS and "
        f"{BANDWIDTH_EFFICIENCY:.0%} of bandwidth: prefill {costs.prefill_us:,.1f} µs a "
        f"token, {far:,.1f} at position 100,000; a decode step {costs.decode_ms:,.1f} ms, plus "
        f"{costs.decode_us_per_sequence:,.0f} µs a sequence and "
        f"{100 * costs.decode_us_per_context_token:,.2f} ms for 100,000 tokens of context{load}. "
        "This cost model has met no GPU."
    )
