"""The clocks, threads and SQLite files that the rest of alerting stands on."""
