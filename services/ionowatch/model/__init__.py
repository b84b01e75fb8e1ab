"""What the stages have in common: the blocks that they exchange, their contract and their memory."""
