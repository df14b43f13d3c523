description: The paper's baseline (Gaddy and Klein, 2020) at its own size. It needs a GPU.
include: corpus.yaml
system: blstm
emg: {features: td_stft}
model: {batch_size: 16, input_dropout: 0.5, trainer: {epochs: 50, patience: 50, max_gradient_norm: null}}
