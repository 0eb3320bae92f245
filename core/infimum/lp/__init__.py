"""Linear programs in floating point. Nothing here is trusted until a safe bound confirms it."""
