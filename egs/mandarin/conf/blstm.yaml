description: The paper's baseline (Gaddy and Klein, 2020) at its own size. It needs a GPU.
include: corpus.yaml
system: blstm
emg: {features: td_stft}
