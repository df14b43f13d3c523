"""Network layers and the trainer."""
