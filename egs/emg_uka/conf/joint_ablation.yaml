description: What each part of the joint model is worth, in a small, brief version scored on development data.
include: joint.yaml
protocol: {evaluate: dev}
model: {width: 128, blocks: 4, speech_blocks: 2, filters: 64, batch_frames: 2400, dropout: 0.1, trainer: {epochs: 4}}
decoder: {beam: 140, word_beam: 80, max_active: 4000}
score: {judge: none}
variants:
  full_dictionary: null
  adamw:
    description: AdamW throughout, in place of Muon.
    model: {trainer: {optimiser: adamw, learning_rate: 0.003}}
  fixed_filters:
    description: The filters keep their initial wavelets.
    model: {learn_filters: false}
  no_context:
    description: No outputs for the neighbouring phones.
    model: {context_weight: 0}
  no_realignment:
    description: Silent EMG keeps its first labels.
    model: {realign_from: 1}
  no_augmentation:
    description: No augmentation.
    model: {augmentation: {gain: 0, crosstalk: 0, channel_drop: 0, tempo: 0, masks_per_second: 0, word_shuffle: 0}}
  no_commitment:
    description: Direct speech hedges between units.
    model: {commitment: 0}
