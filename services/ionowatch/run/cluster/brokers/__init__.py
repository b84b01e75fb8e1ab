"""The interface to a message broker, and its implementation on Kafka."""
