"""Which estimate is accepted, and whether the mount still agrees with it."""
