description: A small SSRNet through Griffin-Lim, which is the quick way.
include: corpus.yaml
system: ssrnet
model:
  width: 96
  heads: 2
  hidden: 192
  encoder_layers: 2
  decoder_layers: 2
  local_kernel: 15
  postnet_layers: 3
  postnet_width: 64
  postnet_dropout: 0.1
  duration_width: 48
  input_dropout: 0.1
  trainer: {epochs: 12, optimiser: muon, learning_rate: 0.004, warmup_steps: 60, average_decay: 0.98, judge_every: 4}
