description: SSRNet at the size of its paper (Li et al., 2022). It needs a GPU.
include: corpus.yaml
system: ssrnet
emg: {features: td_stft}
