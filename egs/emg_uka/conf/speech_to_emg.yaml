description: Speech to EMG in two steps (Botelho et al., 2020), and the two chained.
include: corpus.yaml
system: speech_to_emg
published: speech_to_emg
emg: {features: raw}
protocol: {train_modes: [audible], test_modes: [audible]}
model:
  features: {batch_size: 256, trainer: {epochs: 8, average_decay: 0.995}}
  signal:   # smaller than the paper's, which learns less in the same time
    convolutions: [48, 64]
    width: 64
    dropout: 0
    batch_size: 4
    excerpt_frames: 48
    trainer: {epochs: 30, optimiser: muon, schedule: cosine, learning_rate: 0.006}

variants:
  no_zcr:
    description: Step two without the zero-crossing rate.
    model: {steps: [signal], signal: {crossings: false}}
  unseen_session:
    description: Step one, trained on speaker 8's other sessions.
    protocol: {models: leave_session_out, speakers: ["008"]}
    model: {steps: [features]}
  unseen_speaker:
    description: Step one, trained on the other speakers.
    protocol: {models: leave_speaker_out}
    model: {steps: [features], features: {trainer: {epochs: 3}}}
