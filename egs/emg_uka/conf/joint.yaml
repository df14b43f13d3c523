description: Our own model. One network for all sessions and modes gives both speech and text.
include: corpus.yaml
system: joint
published: joint
emg: {features: raw, rate: 600}
protocol: {models: pooled}
decoder: {lm_weight: 10, beam: 110, word_beam: 70}
vocoder: {name: world, postfilter: 0.3}

variants:
  full_dictionary:
    description: The same model, decoding with every word of the corpus.
    protocol: {speech: false}
    language: {vocabulary: full, unigram_power: 0.5}
