"""Figures for the study of an event: satellites' series, keograms, sky plots and tracks."""
