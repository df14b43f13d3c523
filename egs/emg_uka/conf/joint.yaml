description: Our own model. One network for all sessions and modes gives both speech and text.
include: corpus.yaml
system: joint
published: joint
emg: {features: raw, rate: 600}
protocol: {models: pooled}
decoder: {lm_weight: 10, beam: 130, word_beam: 70, max_active: 4000}
vocoder: {name: world, postfilter: 0.4}

variants:
  full_dictionary:
    description: The same model, decoding with every word of the corpus.
    protocol: {speech: false, test_modes: [audible, silent]}
    language: {vocabulary: full, unigram_power: 0.5}
    decoder: {beam: 100, word_beam: 40, max_active: 5000}   # every word end leads into all words
