"""Packed models, for use outside a recipe: one recording goes in, and text or speech comes out."""
