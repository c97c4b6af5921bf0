"""Descriptor filters, nominal and robust. `equations` holds the one step that each form takes in its own way."""

from .entry import descriptor_filter, fast_arrays, robust_cost

__all__ = ["descriptor_filter", "fast_arrays", "robust_cost"]
