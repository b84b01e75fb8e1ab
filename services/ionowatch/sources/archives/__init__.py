"""Downloads observations and orbits into a cache."""
