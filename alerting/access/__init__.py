"""Who may do what: accounts, passwords, sessions and tokens."""
