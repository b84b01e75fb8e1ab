"""What the services share: the declared indices, tables and settings, and the blocks that they exchange."""
