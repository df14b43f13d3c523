"""Configuration, folds and the stages: what each one makes, and from what."""
