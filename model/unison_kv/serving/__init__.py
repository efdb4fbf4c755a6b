"""The vLLM plug-in (docs/vllm.md). Only the modules `vllm` and `free_queue` import vLLM."""
