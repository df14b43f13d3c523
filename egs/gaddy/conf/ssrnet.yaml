description: SSRNet at the size of its paper (Li et al., 2022), for one GPU.
include: corpus.yaml
system: ssrnet
emg: {features: log_td_stft, frame_ms: 64, hop_ms: 16}
acoustic: {features: mel}
model: {audible_inputs: true}
