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

variants:
  paper:
    description: The paper's system, with plain TD15 of five channels, LDA on phones, plain covariances and no smoothing.
    emg: {features: td0, mains_hz: null, exclude_channels: [5]}
    protocol: {refit: true}
    model: {lda_classes: phones, covariance_prior: 0.01, smoothing_frames: 0}
