"""Speech to EMG in two steps (Botelho et al., 2020), and the two chained."""

from espemg.systems.speech_to_emg.model import SpeechToEmg

SYSTEM = SpeechToEmg
