"""Rates of TEC and phases, with their trends removed."""
