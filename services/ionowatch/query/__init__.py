"""The query service: the gRPC API, the live map in web/, and alerts/."""
