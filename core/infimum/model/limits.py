"""Limits on a model's size. They are the same in the library, the command and the service."""

MAX_BYTES = 16 * 2**20
MAX_VARIABLES = 100_000
MAX_NESTING = 200
MAX_TERMS = 2_000_000  # numbers, names and calls, once every sum and product is written out
MAX_NAME_LENGTH = 200
MAX_DIGITS = 1_000
MAX_DIMENSIONS = 8  # of a parameter
MAX_ASSIGNMENTS = 2**16  # of the integer variables, for ALSPG
MAX_VERTICES = 40  # of a simplex that is given by them, and its coordinates
MAX_DATA_BYTES, MAX_ROWS, MAX_CELLS = 128 * 2**20, 2_000_000, 20_000_000  # of a fit
MAX_PARAMETERS = 100  # likewise
