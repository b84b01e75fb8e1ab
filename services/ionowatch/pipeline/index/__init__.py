"""Windows of samples become indices. The equations are in formulas.py."""
