"""The record of every alarm, delivery and staff action, and the state that must outlive the process."""
