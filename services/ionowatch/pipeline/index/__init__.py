"""Windows of samples become indices. The equations are in model/indices.py."""
