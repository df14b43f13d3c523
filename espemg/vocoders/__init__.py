"""Acoustic features to waveforms."""
