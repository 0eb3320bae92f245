"""The second pass, which proves a result again in the few steps that the checker knows."""
