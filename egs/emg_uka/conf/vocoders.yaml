description: The DNN through a Parallel WaveGAN that it trains, and through the other vocoders. Give --sessions 002-101.
include: dnn.yaml
published: null
protocol: {reference_f0: false}
vocoder: {train: quick}
score: {naturalness: true}
variants:
  paper: null
  source:
    description: The harmonic source that the Parallel WaveGAN refines. The first step changes no weight.
    vocoder: {steps: 1}
  griffin_lim:
    description: Griffin-Lim.
    vocoder: {name: griffin_lim, train: null}
  world:
    description: WORLD.
    vocoder: {name: world, train: null}
