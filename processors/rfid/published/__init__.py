"""The methods of W. M. Mongan's dissertation (Drexel University, 2018). Only `default` has to be safe.

They take their first 20 to 28 seconds for normal breathing, unchecked, and only `retraining` learns again.
"""
