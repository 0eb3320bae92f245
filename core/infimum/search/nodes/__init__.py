"""The memory that the search kernels work in, and the batch of boxes at hand."""
