description: Our own model. One network for all sessions and modes gives both speech and text.
include: corpus.yaml
system: joint
published: joint
emg: {features: raw, rate: 600}
protocol: {models: pooled}
decoder: {lm_weight: 10, beam: 180, word_beam: 110, max_active: 10000}   # narrower searches lose words
vocoder: {name: world, postfilter: 0.3}

variants:
  full_dictionary:
    description: The same model, decoding with every word of the corpus.
    protocol: {speech: false, test_modes: [audible, silent]}
    language: {vocabulary: full, unigram_power: 0.5}
    decoder: {beam: 150, word_beam: 50, max_active: 6000}   # every word end leads into all words
