description: EMG to speech by unit selection (Zahner et al., 2014), with our front end, a cosine cost and blending.
include: corpus.yaml
system: unit_selection
published: unit_selection
emg: {features: log_td0, frame_ms: 27, band_edges_hz: [10, 40, 100, 200]}
acoustic: {frame_ms: 27, window: hamming}
protocol: {test_modes: [audible]}
model:
  context: 15
  lda_ridge: 0.03
  unit_width: 15
  unit_shift: 1
  target_cost: cosine
  concatenation_weight: 0   # the best in the sweep 'joins'
  blend: 20

variants:
  best_path:
    description: The best path's units alone.
    model: {blend: 1}
  paper:
    description: The paper's system, with plain TD15 of five channels, both Euclidean costs and the best path.
    emg: &plain {features: td0, band_edges_hz: [], mains_hz: null, exclude_channels: [5]}
    protocol: {refit: true}
    model: &paper
      {lda_classes: phones, lda_ridge: 0, unit_width: 9, target_cost: euclidean, blend: 1, keep_audio: false,
       concatenation_weight: 0.1}   # the best above 0 in the sweep 'paper_joins'
  concatenated:
    description: The best path's units, cut from the training waveforms instead of going through MLSA.
    vocoder: {name: concatenate}
  oracle:
    description: Audio to audio, at the paper's width and shift. Units are chosen by the reference's own cepstra.
    protocol: {source: audio, refit: true}
    model: {<<: *paper, lda_dimensions: null, unit_width: 11, unit_shift: 10}

sweeps:
  stacking:
    description: The paper's figures 4 and 5, with the best path's units alone.
    model: {keep_audio: false, blend: 1, unit_width: 11, unit_shift: 10}
    vary: {model.context: [0, 5, 10, 15, 20], emg.frame_ms: [27, 48]}
  units:
    description: The paper's figure 7, with the best path's units alone.
    model: {blend: 1}
    vary: {model.unit_shift: [1, 3, 7], model.unit_width: [9, 11]}
  long_shift:
    description: The rest of that figure.
    model: {blend: 1, unit_shift: 10}
    vary: {model.unit_width: [11, 15]}
  joins:
    description: The weight of the concatenation cost, for the best path.
    model: {blend: 1}
    vary: {model.concatenation_weight: [0, 0.03], model.target_cost: [cosine, euclidean]}
  paper_joins:
    description: The same for the paper's system. The paper does not give its weight.
    emg: *plain
    model: *paper
    vary: {model.concatenation_weight: [0, 0.1, 0.3, 1, 3]}
