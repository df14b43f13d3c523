description: The joint model at a size for one GPU.
include: corpus.yaml
system: joint
emg: {features: raw}
model:
  filters: 256
  width: 512
  blocks: 12
  speech_blocks: 4
  kernel: 15
  batch_frames: 24000
  trainer: {epochs: 80, patience: 20, learning_rate: 0.002}
vocoder: {name: world, postfilter: 0.3}
