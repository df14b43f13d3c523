description: EMG to speech with a 2500-32-1024 network on TD15 (Diener et al., 2015).
include: corpus.yaml
system: dnn
published: dnn
emg:
  features: log_td0
protocol:
  reference_f0: true
model:
  context: 15
  layers: [2500, 32, 1024]
  dropout: 0.2
  input_dropout: 0.1
  smoothing_frames: 1.5
  trainer: {epochs: 10, learning_rate: 0.001, weight_decay: 0.1, average_decay: 0.995}

variants:
  paper:
    description: The paper's system, with plain TD15 of five channels, 20 epochs of plain SGD, and no smoothing.
    emg: {features: td0, mains_hz: null, exclude_channels: [5]}
    protocol: {refit: true}
    model:
      lda_classes: phones
      loss: normalised
      dropout: 0
      input_dropout: 0
      smoothing_frames: 0
      trainer:
        {optimiser: sgd, learning_rate: 0.01, schedule: steps, epochs: 20, patience: 20, keep: last,
         weight_decay: 0, average_decay: 0}
