"""The stages as separate services, joined by Kafka. docs/operator/topics.md says how nothing is lost."""
