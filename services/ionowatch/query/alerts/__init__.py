"""Turns live values into alerts, and sees that each is told once."""
