"""What the services need of a broker, from Kafka and from memory."""
