"""Calibrated TEC. The index service runs it, beside the indices of ROT and phase."""
