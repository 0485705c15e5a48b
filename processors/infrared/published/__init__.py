"""The methods of Hanosh (2021), for comparison. Their faults are in docs/sensors/infrared.md."""
