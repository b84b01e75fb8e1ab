"""What partners and people see: the gRPC API, the live map in web/, and alerts/."""
