"""`unison-kv plan`: how much KV cache some traffic needs, on a given model and GPUs."""
