"""The stages of a recipe: what each one makes, when it is redone, and how its jobs are launched."""
