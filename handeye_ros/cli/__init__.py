"""The `handeye` command: one module per subcommand."""
