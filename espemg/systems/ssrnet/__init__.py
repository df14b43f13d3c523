"""Silent speech to speech in its own timing, with SSRNet (Li et al., 2022)."""

from espemg.systems.ssrnet.model import Ssrnet

SYSTEM = Ssrnet
