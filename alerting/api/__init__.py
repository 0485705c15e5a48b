"""The JSON API. Each module of `endpoints` is found by itself; `endpoint.py` says how to write one."""
