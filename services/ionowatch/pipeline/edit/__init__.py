"""Cycle slips are found, and the phases become arcs of TEC."""
