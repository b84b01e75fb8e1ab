"""Building blocks that know nothing of GNSS."""
