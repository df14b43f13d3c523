# What every system shares on this corpus. Its EMG is unfiltered, with drift and 60 Hz hum.
emg: {mains_hz: 60, track_mains: true, band_pass_hz: [2, 450]}
protocol: {models: pooled, test_modes: [silent]}
data: {skip_bad: true}
language: {vocabulary: open, model: general}
decoder: {lm_weight: 7.5, word_penalty: 10, beam: 79, word_beam: 25, lattice_beam: 45}
score: {reference: written}
