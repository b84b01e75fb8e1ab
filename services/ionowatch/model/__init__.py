"""The declared indices, tables and settings that the services share, and the blocks that they exchange."""
