"""The five services, in order: ingest, edit, detrend, index and store. None imports another."""
