description: Silent EMG to speech with a small SSRNet (Li et al., 2022).
include: parallel.yaml
system: ssrnet
model:
  width: 128
  heads: 2
  hidden: 256
  encoder_layers: 2
  decoder_layers: 1
  local_kernel: 15
  postnet_layers: 3
  postnet_width: 64
  postnet_dropout: 0.1
  duration_width: 48
  trainer: {epochs: 8, optimiser: muon, learning_rate: 0.004, warmup_steps: 100, weight_decay: 0.2, average_decay: 0.99}
