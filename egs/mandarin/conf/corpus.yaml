# The front end and the scoring of Li et al. (2022), which every system here shares.
emg: {features: log_td_stft, frame_ms: 64, hop_ms: 16, band_pass_hz: [4, 400], track_mains: true}
acoustic: {features: mel}
protocol: {test_modes: [silent], select: judge}
score: {language: mandarin, tonemes: true}
