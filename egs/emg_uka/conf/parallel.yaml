# What the systems that learn from parallel takes share here. With some forty silent sentences in a session, they
# learn mostly from the audible EMG of all sessions.
include: corpus.yaml
emg: {features: log_td_stft, frame_ms: 64, hop_ms: 16}
acoustic: {features: mel}
protocol: {models: pooled, test_modes: [silent]}
model: {audible_inputs: true, cca_dimensions: 15, dropout: 0.2, input_dropout: 0.2, align_every: 2}
