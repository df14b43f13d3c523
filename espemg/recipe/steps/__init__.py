"""What each stage makes. A step is a function from an experiment to its tasks."""
