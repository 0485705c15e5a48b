"""One device on one port, without a site: the work behind `cellwatch watch`."""
