description: Speech to EMG (Botelho et al., 2020), with rectangular frames, a BLSTM for each session, then one for all.
include: corpus.yaml
system: speech_to_emg
published: speech_to_emg
emg: {features: raw}
protocol: {models: pooled, train_modes: [audible], test_modes: [audible]}
model:
  frame_weights: rectangular
  features:
    per_session: true
    recurrent_width: 96
    dropout: 0.2
    input_dropout: 0.1
    batch_size: 8
    trainer: {epochs: 30, learning_rate: 0.004, weight_decay: 0.1, warmup: 0.1, average_decay: 0.98}
  signal:   # smaller than the paper's, which learns less in the same time
    convolutions: [48, 64]
    width: 64
    dropout: 0
    batch_size: 4
    excerpt_frames: 48
    trainer: {epochs: 40, optimiser: muon, schedule: cosine, learning_rate: 0.006}

variants:
  nine_point:
    description: The bands split by a nine-point average, on 002-101 alone.
    protocol: {sessions: [002-101]}
    model: {split: nine_point, signal: {trainer: {epochs: 30}}}
  paper:
    description: The paper's Blackman weights and feed-forward step one, with our smaller step two, on 002-101 alone.
    protocol: {sessions: [002-101]}
    model: &paper
      frame_weights: blackman
      features: &feed_forward
        per_session: false
        recurrent_width: 0
        dropout: 0.5
        input_dropout: 0
        batch_size: 256
        trainer: {epochs: 8, learning_rate: 0.002, weight_decay: 0, warmup: 0.03, average_decay: 0.995}
      signal: {trainer: {epochs: 30}}
  no_zcr:
    description: Step two of test_paper, without the zero-crossing rate.
    protocol: {sessions: [002-101]}
    model: {<<: *paper, steps: [signal], signal: {crossings: false, trainer: {epochs: 30}}}
  unseen_session:
    description: Step one of test_paper, trained on speaker 8's other sessions.
    protocol: {models: leave_session_out, speakers: ["008"]}
    model: {<<: *paper, steps: [features]}
  unseen_speaker:
    description: Step one of test_paper, trained on the other speakers.
    protocol: {models: leave_speaker_out}
    model:
      <<: *paper
      steps: [features]
      features: {<<: *feed_forward, trainer: {epochs: 3, learning_rate: 0.002, weight_decay: 0, average_decay: 0.995}}
