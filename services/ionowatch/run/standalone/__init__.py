"""Live streams in one process: from the bytes of each station to its stored rows."""
