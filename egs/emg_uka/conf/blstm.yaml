description: Silent EMG to speech with a small BLSTM and target transfer (Gaddy and Klein, 2020).
include: parallel.yaml
system: blstm
model:
  width: 160
  layers: 2
  trainer: {epochs: 8, learning_rate: 0.004, average_decay: 0.99}
