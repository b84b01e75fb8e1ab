"""The stages as separate services, joined by Kafka. docs/topics.md says how nothing is lost."""
