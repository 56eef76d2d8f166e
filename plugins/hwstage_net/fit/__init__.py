"""Fits the network of the `net` recipe. Nothing here is imported at run time: see docs/model-card.md."""
