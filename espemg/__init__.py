"""Recipes that turn facial EMG into speech and text."""

__version__ = "0.1.0"
