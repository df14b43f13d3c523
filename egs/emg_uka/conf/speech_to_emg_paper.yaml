description: Step one of Botelho et al. (2020) as published, with batches of 32 frames for 50 epochs.
# With --override 'model.steps=[features, signal]' and a GPU, step two is trained at the paper's size too.
include: corpus.yaml
system: speech_to_emg
published: speech_to_emg_paper
emg: {features: raw}
protocol: {sessions: [002-101], train_modes: [audible], test_modes: [audible]}
model: {steps: [features]}
variants:
  unseen_session:
    description: Trained on speaker 2's other sessions.
    protocol: {models: leave_session_out, sessions: [], speakers: ["002"]}
