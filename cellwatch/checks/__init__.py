"""What `cellwatch check` tests. Internal: the command is the interface."""
