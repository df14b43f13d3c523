"""EMG to speech by unit selection (Zahner, Janke, Wand and Schultz, 2014)."""

from espemg.systems.unit_selection.model import UnitSelection

SYSTEM = UnitSelection
