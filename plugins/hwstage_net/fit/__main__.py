"""`python -m hwstage_net.fit CORPUS -o net.hwm`."""

from pathlib import Path

import click
import torch

from hwstage_net.fit import export, loop
from hwstage_net.fit.stock import gather


@click.command()
@click.argument("corpus", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.option(
    "-o", "--output", required=True, type=click.Path(dir_okay=False, path_type=Path), help="The model to write."
)
@click.option(
    "--work",
    type=click.Path(file_okay=False, path_type=Path),
    default="build/fit",
    show_default=True,
    help="The folder for the checkpoint and the cache.",
)
@click.option("--steps", type=click.IntRange(1), default=21000, show_default=True, help="Of 16 crops each.")
@click.option("--seed", default=0, show_default=True)
def main(corpus: Path, output: Path, work: Path, steps: int, seed: int) -> None:
    """Fit the network and its head on CORPUS, a folder of sets. An interrupted fit goes on from its checkpoint."""
    torch.set_num_threads(1)  # before any fork: a child of a process with OpenMP threads can hang
    work.mkdir(parents=True, exist_ok=True)
    stock = gather(corpus.resolve(), work, seed)
    loop.fit(stock, work, steps, seed)
    export.as_model(loop.fitted(work), stock, seed).save(output)


if __name__ == "__main__":
    main()
