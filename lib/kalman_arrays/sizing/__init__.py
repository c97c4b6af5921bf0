"""How many bits each form of filter needs for a model, found by running it."""

from .entry import word_lengths
from .result import Sizing, WordLengths

__all__ = ["Sizing", "WordLengths", "word_lengths"]
