"""Reads files and streams into observations with their geometry."""
