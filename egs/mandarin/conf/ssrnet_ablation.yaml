description: The small SSRNet beside each ablation of its paper's table VI.
include: ssrnet_small.yaml
variants:
  no_reconstruction:
    description: No head for the vocal EMG.
    model: {reconstruction_weight: 0}
  no_tonemes:
    description: No head for the tonemes.
    model: {toneme_weight: 0}
  tonemes_after_decoder:
    description: The toneme head reads the decoder.
    model: {toneme_position: after_decoder}
  no_tones:
    description: The labels are phonemes without tones.
    model: {tones: false}
  no_refinement:
    description: DTW compares the EMG alone, without predicted audio.
    model: {align_weight: 0}
