"""`python -m hwstage`."""

from hwstage.cli import main

main()
