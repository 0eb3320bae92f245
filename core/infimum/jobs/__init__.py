"""What every engine offers, and how limits, checkpoints and several workers apply to it."""
