"""The fixed numbers of the joint network. Stored models depend on them."""

STEP = 2  # frames that the blocks take at a time
FILTER_FRAMES = 4
FILTER_SCALE = 0.25  # keeps the optimiser's steps small beside the filters' taps
POWER_FLOOR, POWER_SCALE, SLOW_SCALE = 0.01, 0.6, 3.0  # bring the features to about unit variance
GUIDED_DAMPING = 0.8  # the share of the encoder's say that known units take away


def filter_stride(samples: int) -> int:
    """Samples between the filters' outputs, for frames of `samples`: three outputs a frame are enough for a power."""
    return max(n for n in range(1, max(1, samples // 3) + 1) if samples % n == 0)
