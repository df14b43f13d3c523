description: EMG to speech with a joint-density mixture of 128 Gaussians (Diener et al., 2015).
include: corpus.yaml
system: gmm
published: gmm
emg:
  features: log_td0
protocol:
  reference_f0: true
model:
  context: 15
  lda_dimensions: 32
  mixtures: 128
  smoothing_frames: 1.5
