"""Listening tests: a page for the listeners, a key that stays with the experimenter, and the scoring of answers."""
