"""From what a user writes to a tape: schemas, parser, expression graph and files."""
