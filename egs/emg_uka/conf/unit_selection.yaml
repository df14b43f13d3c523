description: EMG to speech by unit selection (Zahner et al., 2014).
include: corpus.yaml
system: unit_selection
published: unit_selection
emg: {features: log_td0, frame_ms: 27, band_edges_hz: [10, 40, 100, 200]}
protocol: {test_modes: [audible]}
model: {context: 15, lda_ridge: 0.03, unit_width: 11, unit_shift: 1, concatenation_weight: 0.2}

variants:
  concatenated:
    description: The same units, cut from the training waveforms instead of going through MLSA.
    vocoder: {name: concatenate}
  oracle:
    description: Audio to audio. Units are chosen by the reference's own cepstra.
    protocol: {source: audio}
    model: {lda_dimensions: null, keep_audio: false}

sweeps:
  stacking:
    description: The paper's figures 4 and 5.
    vary: {model.context: [0, 5, 10, 15, 20]}
  units:
    description: The paper's figure 7.
    vary: {model.unit_shift: [1, 2, 4, 7], model.unit_width: [7, 11, 15]}
