"""`hwstage separate` over many inputs: planning, the work on each page, and the records of a run."""
