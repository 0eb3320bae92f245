"""From what a user writes to a model: the parser, the tracer and the readers of files."""
