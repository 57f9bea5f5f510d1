"""The faults that two streams of poses can have, although they are read rightly."""
