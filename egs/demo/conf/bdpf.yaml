description: EMG to text with bundled phonetic features.
system: bdpf
emg: {features: log_td0, frame_ms: 27, mains_hz: 50}
protocol: {models: session_mode}
