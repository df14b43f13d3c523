"""One module for each system, all behind the interface in `base`."""
