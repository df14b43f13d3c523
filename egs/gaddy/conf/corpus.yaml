# What every system shares on this corpus. Its EMG is unfiltered, with drift and 60 Hz hum.
emg: {mains_hz: 60, track_mains: true, band_pass_hz: [2, 450]}
protocol: {models: pooled, test_modes: [silent]}
data: {skip_bad: true}
