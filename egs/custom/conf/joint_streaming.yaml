description: The joint model, made causal for live use with espemg stream.
include: joint.yaml
emg:
  causal: true
  track_mains: false
  mains_hz: 50    # 60 in the Americas; espemg inspect tells
  delay_ms: -70   # each frame waits this long for later EMG
model: {causal: true}
vocoder: {name: mlsa}
