"""The release of hwstage."""

__version__ = "0.1.0"
