"""Several alerting roles, of which one acts. docs/standby.md gives the rules that these modules keep."""
