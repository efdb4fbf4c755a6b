"""The unison-kv reference model: which agent sessions keep their KV cache, and in which tier."""

__version__ = "0.1.0"
