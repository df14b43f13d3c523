"""What SSRNet and its baseline share: both learn from silent takes that DTW joins to audible ones."""
