"""Signal conditioning, EMG and acoustic features, and linear transforms."""
