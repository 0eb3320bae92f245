"""What all code needs from the process: compiling, the clock, atomics and the machine's size."""
