"""The correction and the balanced test, on plain arrays."""

from .public import balanced_test, correct

__all__ = ["balanced_test", "correct"]
