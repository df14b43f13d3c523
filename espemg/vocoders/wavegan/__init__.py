"""The one adapter to the parallel-wavegan package."""
