"""Forwards to `espemg.simulation.english`, for the recipes that import it from here.

A recipe's corpus is prepared again when its local/prepare.py changes, so the shipped recipes keep this path too.
"""

from espemg.simulation.english import Simulation, simulate

__all__ = ["Simulation", "simulate"]
