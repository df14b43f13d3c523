description: The joint model, made causal for live use with espemg stream.
include: joint.yaml
emg:
  causal: true
  delay_ms: -70   # each frame waits this long for later EMG; blocks and the vocoder add 25 ms
model: {causal: true}
partners:
  brief: null
  bdpf: {emg: {delay_ms: 50}}   # it looks ahead, so it joins when a sentence has ended
protocol: {reference_text: false}
synthesiser: null
vocoder: {name: mlsa}   # the one that streams
decoder: {beam: 110, word_beam: 60, max_active: 2000, partner_scales: [0.25, 0.5, 1, 2]}
score: {judge: none, naturalness: false}
trials: {stream: true}
variants:
  alone:
    description: The first pass, which gives the partial text.
  full_dictionary: null
