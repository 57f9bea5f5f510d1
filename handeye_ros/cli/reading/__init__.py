"""From the command's arguments to streams and options."""
