"""Bytes to values and back: tables, archives, signals, lexicons, alignments, language models."""
