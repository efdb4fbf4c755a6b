"""Bytes, text, tables and JSON as people save them, and the files that unison-kv writes."""
