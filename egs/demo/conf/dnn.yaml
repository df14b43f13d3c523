description: EMG to speech with a small feed-forward network.
system: dnn
emg: {features: log_td0, mains_hz: 50}
model:
  context: 10
  layers: [512, 512]
  dropout: 0.2
  input_dropout: 0.1
  batch_size: 256
  trainer: {epochs: 20}
vocoder: {name: world, postfilter: 0.2}
