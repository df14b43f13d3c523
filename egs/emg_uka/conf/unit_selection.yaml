description: EMG to speech by unit selection (Zahner et al., 2014).
include: corpus.yaml
system: unit_selection
published: unit_selection
emg: {features: log_td0, frame_ms: 27, band_edges_hz: [10, 40, 100, 200]}
protocol: {test_modes: [audible]}
model: {context: 15, lda_ridge: 0.03, unit_width: 15, unit_shift: 1, concatenation_weight: 0.2, blend: 20}

variants:
  best_path:
    description: The best path's units alone, as in the paper.
    model: {blend: 1}
  concatenated:
    description: The best path's units, cut from the training waveforms instead of going through MLSA.
    vocoder: {name: concatenate}
  oracle:
    description: Audio to audio. Units are chosen by the reference's own cepstra.
    protocol: {source: audio}
    model: {lda_dimensions: null, keep_audio: false, unit_width: 11, blend: 1}

sweeps:
  stacking:
    description: The paper's figures 4 and 5.
    model: {keep_audio: false}
    vary: {model.context: [0, 5, 10, 15, 20]}
  units:
    description: The paper's figure 7, with the best path's units alone.
    model: {blend: 1}
    vary: {model.unit_shift: [1, 3, 7], model.unit_width: [7, 11, 15]}
