"""`python -m hwstage.testing FOLDER [COUNT]` writes synthetic labelled pages."""

import click

from hwstage.testing import write_sample_pages


@click.command()
@click.argument("folder", type=click.Path(file_okay=False))
@click.argument("count", type=click.IntRange(1), default=3)
def main(folder: str, count: int) -> None:
    """Write COUNT synthetic pages, with their label images, into FOLDER."""
    for path in write_sample_pages(folder, count):
        click.echo(path)


main()
