"""The helpers for typed words, which live in the core."""

from noroshi.typed_input import canonical, key_paths, suggestion

__all__ = ["canonical", "key_paths", "suggestion"]
