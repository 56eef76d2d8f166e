"""The command `ocrd-hwstage-separate`, which is installed whether or not OCR-D is."""

import sys
from importlib.util import find_spec


def main() -> None:
    if find_spec("ocrd") is None:
        print("ocrd-hwstage-separate needs OCR-D; run: pip install 'hwstage[ocrd]'", file=sys.stderr)
        sys.exit(2)
    from hwstage.integrations.ocrd_processor import command

    command()
