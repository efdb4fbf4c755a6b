"""The vLLM plug-in (docs/vllm.md). Only the `vllm` module imports vLLM."""
