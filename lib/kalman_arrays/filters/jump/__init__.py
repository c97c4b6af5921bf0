"""Filters for Markov jump systems: the best linear one in four forms, and interacting multiple models."""

from .entry import jump_filter
from .imm import imm_filter

__all__ = ["imm_filter", "jump_filter"]
