"""Files in, located observations out."""
