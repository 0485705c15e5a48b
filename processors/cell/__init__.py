"""One cell: its sensors' states fused into one counter and its alarms."""
