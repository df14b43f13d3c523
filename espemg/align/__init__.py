"""Forced alignment: the back ends, and checks on alignments made elsewhere."""
