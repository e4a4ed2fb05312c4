"""What every call shares: arguments, axes, missing samples, threads, the registry, and the way to Rust."""

from unspeck import _unspeck_engine as engine

__all__ = ["engine"]
