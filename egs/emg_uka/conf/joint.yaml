description: Our own model. One network for all sessions and modes gives speech and, with two partners, text.
include: joint_plain.yaml
protocol: {refit: true, reference_text: true}
model:
  sequence_weight: 1
  realign_from: 1   # never: in joint_ablation.yaml, fresh alignments of silent EMG gain nothing
  trainer: {keep: last}
partners:
  # A second network makes other mistakes: it sees only a third of a second at once, and learns from noisier inputs.
  brief:
    model:
      blocks: 4
      speech_blocks: 1
      kernel: 5
      sequence_weight: 2
      augmentation: {feature_noise: 0.3, mixup: 0.4}
      trainer: {epochs: 24, weight_decay: 0.2}
  bdpf:
    system: bdpf
    models: session
    emg: {features: log_td0, frame_ms: 27, band_edges_hz: [10, 40, 100, 200]}
    model: {lda_dimensions: 32, lda_ridge: 0.3, mixtures: {variance_prior: 200}}
synthesiser: {}
decoder:   # development data chooses all three weights, through models that are trained without it
  lm_weight: 9
  word_penalty: 0
  lm_weights: [6, 7.5, 9, 11, 13]
  word_penalties: [-7.5, -5, -2.5, 0, 2.5, 5, 7.5, 10, 12.5]
  partner_scales: [0.5, 1, 2]
score: {naturalness: true, sample_every: 4}   # its direct speech is known to be unintelligible

variants:
  alone:
    description: The network without its partners.
    partners: null
    protocol: {speech: false}
  full_dictionary:
    description: The same model, decoding with every word of the corpus.
    protocol: {speech: false, test_modes: [audible, silent]}
    language: {vocabulary: full, unigram_power: 0.5}
    decoder: {lm_weight: 7.5, beam: 100, word_beam: 40, max_active: 5000}   # every word end leads into all words
