description: The joint model, made causal for live use with espemg stream.
include: joint.yaml
emg:
  causal: true
  delay_ms: -70   # each frame waits this long for later EMG; blocks and the vocoder add 25 ms
model:
  causal: true
  width: 160
  blocks: 6
  trainer: {epochs: 20}
vocoder: {name: mlsa}   # the one that streams
decoder: {beam: 130, word_beam: 70, max_active: 2500}
score: {judge: none}
variants: null
