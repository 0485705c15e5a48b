"""Gets each alert to its receivers: a queue for each route, kept in the journal."""
