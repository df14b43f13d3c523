"""Numbers only: metrics, intervals, tests and judges."""
