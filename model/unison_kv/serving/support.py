"""The servers on which the plug-in acts: those where a paired run found it no worse than stock."""

from typing import Any

# vLLM 0.35 tells sliding windows from full attention by the manager alone.
_MANAGER = "FullAttentionManager"
_SPECS = {"FullAttentionSpec", "MLAAttentionSpec", "AttentionSpec"}
_CONNECTORS = {"SimpleCPUOffloadConnector", "OffloadingConnector"}


def obstacle(scheduler: Any) -> str | None:
    """Why vLLM's order must be left alone on this scheduler, if it must."""
    if not scheduler.kv_cache_manager.block_pool.enable_caching:
        return "prefix caching is off"
    managers = [_name(m) for m in scheduler.kv_cache_manager.coordinator.single_type_managers]
    if managers != [_MANAGER]:
        kinds = ", ".join(dict.fromkeys(managers)) or "none"
        return f"the KV cache is not one group of full attention ({len(managers)}: {kinds})"
    (group,) = scheduler.kv_cache_config.kv_cache_groups
    specs = group.distinct_specs if hasattr(group, "distinct_specs") else [group.kv_cache_spec]
    if unknown := {_name(spec) for spec in specs} - _SPECS:
        return f"it has not been run with {', '.join(sorted(unknown))}"
    if scheduler.hash_block_size != scheduler.block_size:
        return "it has not been run with hashes for parts of a block"
    if scheduler.ec_connector is not None:
        return f"it has not been run with {_name(scheduler.ec_connector)}"
    return None if scheduler.connector is None else _connector_obstacle(scheduler)


def _connector_obstacle(scheduler: Any) -> str | None:
    name = _name(scheduler.connector)
    extra = scheduler.vllm_config.kv_transfer_config.kv_connector_extra_config or {}
    if name not in _CONNECTORS:
        return f"it has not been run with {name}"
    if name == "SimpleCPUOffloadConnector" and extra.get("lazy_offload"):
        return "lazy offload saves only the blocks that vLLM's order would evict next"
    options = {key for key, value in extra.items() if value and not key.startswith("cpu_bytes")}
    if options:
        return f"it has not been run with {name}'s {', '.join(sorted(options))}"
    return None


def _name(instance: object) -> str:
    return type(instance).__name__
