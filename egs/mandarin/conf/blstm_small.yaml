description: A small baseline, with about as many weights as the small SSRNet.
include: corpus.yaml
system: blstm
model:
  width: 128
  layers: 2
  dropout: 0.2
  input_dropout: 0.1
  trainer: {epochs: 12, learning_rate: 0.004, average_decay: 0.98, judge_every: 4}
