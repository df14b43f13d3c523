"""Data directories, corpus preparation and the simulator."""
