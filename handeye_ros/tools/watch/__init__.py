"""A terminal view of running nodes, from their public topics and services alone."""
