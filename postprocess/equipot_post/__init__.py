"""Reads the folders that equipot writes: `Results("results/head").electrodes.values`."""
from .reader import Beds, Dipoles, Log, Results, ResultsError, Sensors

__all__ = ["Beds", "Dipoles", "Log", "Results", "ResultsError", "Sensors"]
