"""For plugin authors: a conformance suite, and synthetic labelled pages to test on."""

from hwstage.testing.conformance import CHECKS, check_component
from hwstage.testing.sample import sample_page, write_sample_pages

__all__ = ["CHECKS", "check_component", "sample_page", "write_sample_pages"]
