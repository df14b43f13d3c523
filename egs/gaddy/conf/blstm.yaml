description: The BLSTM of Gaddy and Klein (2020) at its own size, for one GPU.
include: corpus.yaml
system: blstm
emg: {features: log_td_stft, frame_ms: 27, hop_ms: 16}
acoustic: {features: mel}
model: {batch_size: 16, input_dropout: 0.5, trainer: {epochs: 50, patience: 50, max_gradient_norm: null}}
