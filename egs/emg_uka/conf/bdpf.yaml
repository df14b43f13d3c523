description: EMG to text with bundled phonetic features, across speaking modes (Wand et al., 2014).
include: corpus.yaml
system: bdpf
published: bdpf
emg:
  features: log_td0
  frame_ms: 27
  band_edges_hz: [10, 40, 100, 200]
protocol:
  models: session   # of all its modes, which does better on development data than a model for each
  refit: true
model:
  lda_dimensions: 32
  lda_ridge: 0.3
  mixtures: {variance_prior: 200}
decoder: {lm_weight: 16, beam: 145, word_beam: 87, lattice_beam: 72, lm_weights: [9, 11, 13, 16, 19, 23, 28]}

variants:
  paper:
    description: >-
      The paper's system: a model for each session and mode, plain TD10 of five channels, no hum removal, 12 LDA
      dimensions and about two Gaussians a model.
    protocol: {models: session_mode, mapped_labels: false}
    emg: {features: td0, band_edges_hz: [], mains_hz: null, exclude_channels: [5]}
    model: {lda_dimensions: 12, lda_ridge: 0, mixtures: {min_frames: 25, variance_prior: 20}}
    decoder: {lm_weight: 11, beam: 100, word_beam: 60, lattice_beam: 50, lm_weights: [6, 7.5, 9, 11, 13, 16, 19]}
  phones:
    description: Phone models in place of bundled phonetic features.
    model: {streams: []}
  full_dictionary:
    description: Speaker 2's main models, decoding with every word of the corpus.
    protocol: {speakers: ["002"], test_modes: [audible]}
    language: {vocabulary: full, unigram_power: 0.5}
    decoder: {lm_weight: 11, beam: 100, word_beam: 60, lattice_beam: 50}
  unseen_session:
    description: Trained on the audible EMG of speaker 8's other sessions.
    protocol: {models: leave_session_out, speakers: ["008"], train_modes: [audible], test_modes: [audible]}
  audible:
    description: Trained on audible EMG; its silent rows are cross-mode testing.
    protocol: &audible
      models: session
      session_modes: [audible, silent]
      train_modes: [audible]
      test_modes: [audible, silent]
      mapped_labels: false
  silent:
    description: Trained on silent EMG with cross-mode labels.
    protocol: &silent {<<: *audible, train_modes: [silent]}
  multi:
    description: Multi-mode training on audible and silent EMG.
    protocol: &multi {<<: *audible, train_modes: [audible, silent]}
  questions:
    description: Multi-mode training, with questions about the speaking mode in the trees.
    protocol: *multi
    model: {mode_questions: true}
  audible_mapped:
    description: test_audible with spectral mapping.
    protocol: {<<: *audible, mapped_labels: true}
    emg: {spectral_mapping: true}
  silent_mapped:
    description: test_silent with spectral mapping.
    protocol: {<<: *silent, mapped_labels: true}
    emg: {spectral_mapping: true}
  multi_mapped:
    description: test_multi with spectral mapping.
    protocol: {<<: *multi, mapped_labels: true}
    emg: {spectral_mapping: true}
  questions_mapped:
    description: test_questions with spectral mapping.
    protocol: {<<: *multi, mapped_labels: true}
    emg: {spectral_mapping: true}
    model: {mode_questions: true}
  model_mllr:
    description: Trained on audible EMG, with its means adapted to silent EMG.
    protocol: &adapted {<<: *multi, test_modes: [silent]}
    model: {mllr: model}
  feature_mllr:
    description: Trained on audible EMG, with silent features transformed to fit it.
    protocol: *adapted
    model: {mllr: feature}

comparisons:
  Bundling beats phone models (paper, -33%): {baseline: test_phones, better: test, mode: audible}
  Spectral mapping helps audible to silent (paper, -14%):
    {baseline: test_audible, better: test_audible_mapped, mode: silent}
  Multi-mode beats silent-only training (paper, -14%): {baseline: test_silent, better: test_multi, mode: silent}
  Cross-mode labelling beats cross-mode testing (paper, -25%):
    {baseline: test_audible, better: test_silent, mode: silent}
  Model-space MLLR helps audible to silent: {baseline: test_audible, better: test_model_mllr, mode: silent}
  Feature-space MLLR helps audible to silent: {baseline: test_audible, better: test_feature_mllr, mode: silent}
  The default beats the paper's system: {baseline: test_paper, better: test, mode: audible}
