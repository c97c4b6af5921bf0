"""Descriptor filters, nominal and robust. `equations` holds the one step that all the forms take."""

from .entry import descriptor_filter, fast_arrays, robust_cost

__all__ = ["descriptor_filter", "fast_arrays", "robust_cost"]
