"""Paired runs of stock vLLM and the plug-in, behind `make vllm-test` (docs/vllm.md)."""

import os

PLUGIN = "unison_kv.serving.vllm.Scheduler"

# Set before vLLM is imported, and inherited by the servers: no usage reports, loopback only,
# one thread.
os.environ.update(
    VLLM_NO_USAGE_STATS="1",
    DO_NOT_TRACK="1",
    HF_HUB_DISABLE_TELEMETRY="1",
    VLLM_HOST_IP="127.0.0.1",
    VLLM_LOOPBACK_IP="127.0.0.1",
    GLOO_SOCKET_IFNAME="lo",
    OMP_NUM_THREADS="1",
    VLLM_CPU_OMP_THREADS_BIND="nobind",
)
os.environ.setdefault("VLLM_LOGGING_LEVEL", "ERROR")
