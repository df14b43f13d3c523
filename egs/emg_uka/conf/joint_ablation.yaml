description: What each part of the joint model is worth, in a small, brief version scored on development data.
include: joint.yaml
protocol: {evaluate: dev, test_modes: [audible, silent], speech: false}
model: {width: 128, blocks: 4, speech_blocks: 2, filters: 64, batch_frames: 2400, trainer: {epochs: 3}}
decoder: {beam: 110, word_beam: 60, max_active: 2000}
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
    model: {augmentation: {gain: 0, crosstalk: 0, channel_drop: 0, tempo: 0, masks_per_second: 0}}
  speech:
    description: The same model, making speech from audible EMG too.
    protocol: &speech {speech: true, test_modes: [audible]}
  no_phone_sequences:
    description: Direct speech takes each frame's units as they are.
    protocol: *speech
    model: {phone_sequences: false}
  plain_speech_weight:
    description: The speech loss has a weight of 1.
    protocol: *speech
    model: {speech_weight: 1}
