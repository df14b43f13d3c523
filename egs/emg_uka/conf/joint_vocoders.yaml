# This shows what tuning a published HiFi-GAN costs. For a neural vocoder to use, see vocoders.yaml.
description: Silent EMG through a neural vocoder, WORLD and Griffin-Lim. Give --override vocoder.checkpoint=FILE.
include: joint.yaml
protocol: {test_modes: [silent], reference_text: false}
vocoder: {adapt_steps: 3000}
variants:
  alone: null
  full_dictionary: null
  unadapted:
    description: The neural vocoder as it was given.
    vocoder: {adapt_steps: 0}
  world:
    description: WORLD.
    vocoder: {checkpoint: null, adapt_steps: 0}
  griffin_lim:
    description: Griffin-Lim.
    vocoder: {name: griffin_lim, checkpoint: null, adapt_steps: 0}
