"""The three ways to run the pipeline: batch over files, standalone for `up`, and a cluster on Kafka."""
