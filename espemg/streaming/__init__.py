"""Live EMG: where it comes from, where its phrases end, and its conversion as it arrives."""
