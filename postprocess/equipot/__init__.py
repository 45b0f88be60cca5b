"""Drives the program equipot from Python, and joins it to MNE-Python. See docs/python.md."""
from equipot_post import Results, ResultsError

from .errors import EquipotError, EquipotWarning, InputError, ToleranceWarning
from .forward import make_forward_solution
from .program import run

__all__ = ["EquipotError", "EquipotWarning", "InputError", "Results", "ResultsError", "ToleranceWarning",
           "make_forward_solution", "run"]
