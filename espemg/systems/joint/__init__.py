"""espemg's own model."""

from espemg.systems.joint.model import Joint

SYSTEM = Joint
