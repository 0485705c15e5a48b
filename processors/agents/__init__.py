"""The Faust side of detection: the only code here that touches Kafka or a clock."""
