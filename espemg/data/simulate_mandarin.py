"""Forwards to `espemg.simulation.mandarin`, for the recipes that import it from here.

A recipe's corpus is prepared again when its local/prepare.py changes, so the shipped recipes keep this path too.
"""

from espemg.simulation.mandarin import Talker, simulate_sentences

__all__ = ["Talker", "simulate_sentences"]
