"""`espemg <command>`: parses arguments and calls the library."""
