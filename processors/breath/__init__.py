"""The one breath detector: a learned model inside plain rules. docs/breath-model.md explains it."""
