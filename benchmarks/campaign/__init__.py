"""Random faults during arrests, on three brokers and two hosts. docs/standby.md has the method and the result."""
