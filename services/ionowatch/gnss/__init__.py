"""Constants, signals, time, orbits and geometry. Nothing here does I/O."""
