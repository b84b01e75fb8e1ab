"""Converts to and from protobuf. All that is read is checked, since the kernels trust what they are given."""
