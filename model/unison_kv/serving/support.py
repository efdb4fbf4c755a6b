"""The servers on which the plug-in acts: those where a paired run found it no worse than stock."""

from typing import Any

# vLLM 0.35 tells sliding windows from full attention by the manager alone.
_MANAGER = "FullAttentionManager"
_SPECS = {"FullAttentionSpec", "MLAAttentionSpec", "AttentionSpec"}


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
    # CPU offload relies on vLLM's order, and lost hits in paired runs. No other was run.
    for connector in scheduler.connector, scheduler.ec_connector:
        if connector is not None:
            return f"{_name(connector)} may rely on that order"
    return None


def _name(instance: object) -> str:
    return type(instance).__name__
