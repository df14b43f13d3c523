"""Simulated speakers and muscles, for the demo, the tests and the live page."""
