"""Compiled sweeps of a tape over a batch of boxes: values, derivatives and contraction."""
