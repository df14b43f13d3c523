# What every system shares on this corpus.
emg:
  mains_hz: 50         # several sessions hum; 004-001 does so louder than its speech
language:
  model: general
  unigram_power: 0.9   # the least perplexity on sets of ten training sentences with closed vocabularies
