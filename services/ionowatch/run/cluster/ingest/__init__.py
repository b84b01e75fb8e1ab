"""The role ingest: its share of the streams, sent on with their geometry."""
