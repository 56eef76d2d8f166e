import csv
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import pytest

from helpers import BIN, ENVIRONMENT, cli, sample, save_sample

PAGES = 14
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="sends signals")
# Holds each page up, so that a kill lands midway; and dies on the page called fatal.
PLUGIN = """
import os, time
import hwstage

class Slow(hwstage.Relabeler):
    def relabel(self, page, units, scores):
        if "fatal" in page.name:
            os._exit(9)
        time.sleep(0.15)
        return scores

@hwstage.hookimpl
def hwstage_relabelers():
    return {"slow": Slow}
"""


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """A folder with pages in `in`, and the results of an unbroken run in `whole`."""
    folder = tmp_path_factory.mktemp("home")
    for number in range(PAGES):
        (folder / f"in/{number % 2}").mkdir(parents=True, exist_ok=True)
        sample(number % 3)[0].crop((400, 0, 1100, 240 + number)).save(folder / f"in/{number % 2}/{number}.png")
    (folder / "slow.py").write_text(PLUGIN)
    (folder / "slow.toml").write_text(
        'model = "net"\nsegmenter = "cells"\nfeaturizers = ["net"]\nclassifier = "head"\nrelabelers = ["slow"]'
    )
    cli(*command("whole", "--jobs", 1), cwd=folder)
    return folder


def command(out, *more):
    return ["separate", "in", "-o", out, "--plugin", "slow.py", "--recipe", "slow.toml", *map(str, more)]


def rows(out):
    with (out / "summary.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def results(out):
    files = {
        path.relative_to(out): path.read_bytes() for path in out.rglob("*") if path.is_file() and path.parent != out
    }
    return files, [row | {"seconds": ""} for row in rows(out)]


def launched(home, *arguments):
    return subprocess.Popen(
        [BIN / "hwstage", *arguments],
        cwd=home,
        env=ENVIRONMENT,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    )


def started(home, *arguments):
    """A run that has done three pages."""
    process = launched(home, *arguments)
    journal, deadline = home / arguments[3] / ".hwstage-journal", time.monotonic() + 200
    while not (journal.exists() and journal.read_bytes().count(b"\n") >= 3):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.01)
    return process


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_run_that_was_killed_resumes_and_ends_as_an_unbroken_one(how, home):
    process = started(home, *command(how.name, "--jobs", 2))
    (os.kill if how == signal.SIGKILL else os.killpg)(process.pid, how)
    said = process.communicate(timeout=60)[1]
    assert how == signal.SIGKILL or (process.returncode == 130 and "--resume" in said and "Traceback" not in said), said
    times = {path: path.stat().st_mtime_ns for path in (home / how.name).rglob("*.page.xml")}
    assert len(times) < PAGES
    cli(*command(how.name, "--jobs", 2, "--resume"), cwd=home)
    assert sum(path.stat().st_mtime_ns == then for path, then in times.items()) >= 3
    assert results(home / how.name) == results(home / "whole")


@pytest.mark.skipif(not Path("/proc/self/stat").exists(), reason="looks for the workers in /proc")
def test_ctrl_c_while_the_workers_start_gets_one_line(home):
    def workers():
        for line in Path("/proc").glob("[0-9]*/cmdline"):
            with suppress(OSError):
                if b"LokyProcess" in line.read_bytes() and os.getpgid(int(line.parent.name)) == process.pid:
                    yield line

    process = launched(home, *command("early", "--jobs", 2))
    while not any(workers()):
        assert process.poll() is None
    time.sleep(0.05)
    os.killpg(process.pid, signal.SIGINT)
    assert process.communicate(timeout=60)[1] == "hwstage: interrupted; the same command with --resume does the rest\n"


def test_a_changed_input_leaves_nothing_of_its_earlier_self(tmp_path):
    page, scan = sample()[0].crop((400, 0, 1100, 240)), tmp_path / "in/scan.tif"
    scan.parent.mkdir()

    def resumed(status=0):
        cli("separate", "in", "-o", "out", "--resume", "--jobs", 1, "--write", "print", cwd=tmp_path, status=status)
        names = sorted(path.name for path in (tmp_path / "out").glob("*.png"))
        return names, [(row["stem"], row["status"]) for row in rows(tmp_path / "out")]

    page.save(scan, save_all=True, append_images=[page, page])
    three = resumed()
    scan.write_bytes(scan.read_bytes()[:100])
    (tmp_path / "in/empty.png").touch()
    assert resumed(status=1) == (three[0], [("empty", "failed"), ("scan", "failed"), *three[1]])
    page.save(scan, save_all=True, append_images=[page])
    (tmp_path / "in/empty.png").unlink()
    assert resumed() == (three[0][:2], three[1][:2])
    page.save(scan)
    (tmp_path / "out/scan.p0002.print.png").write_bytes(b"retouched")
    assert resumed() == (["scan.p0002.print.png", "scan.print.png"], [("scan", "done")])


def test_replacing_the_results_of_another_input_is_noticed(tmp_path):
    for seed, name in enumerate(["scan.png", "scan.jpg"]):
        save_sample(tmp_path / name, seed=seed)
    said = [
        cli("separate", name, "-o", "out", "--write", "labels", cwd=tmp_path).stderr
        for name in ("scan.png", "out/../scan.png", "scan.jpg")
    ]
    assert ["replace those of" in text for text in said] == [False, False, True]


def test_resume_does_again_what_has_changed_or_is_missing(tmp_path):
    for name in "abc":
        save_sample(tmp_path / f"in/{name}.jpg")

    def resumed(*flags):
        return cli("separate", "in", "-o", "out", "--resume", "--jobs", 1, *flags, cwd=tmp_path).stderr

    assert "3 pages done" in resumed()
    assert "0 pages done" in resumed()
    save_sample(tmp_path / "in/a.jpg", seed=1)
    (tmp_path / "out/b.hand.png").unlink()
    assert "2 pages done" in resumed()
    assert "3 pages done" in resumed("--set", "featurizer.suspicion=1")


def test_a_page_that_kills_its_worker_is_named_and_the_others_are_done(home):
    save_sample(home / "fatal.png")
    arguments = command("dead", "--jobs", 2)
    said = cli(arguments[0], "fatal.png", *arguments[1:], cwd=home, status=1).stderr
    assert "fatal.png: the process working on it died" in said
    assert results(home / "dead")[0] == results(home / "whole")[0]


@pytest.mark.parametrize("locale", [{}, {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}])
def test_the_summary_has_a_row_for_each_page_and_no_formula(tmp_path, locale):
    save_sample(tmp_path / "=1+1,é.png")
    (tmp_path / "@bad.png").touch()
    cli(
        "separate", "=1+1,é.png", "@bad.png", "-o", "out", "--jobs", 1, cwd=tmp_path, status=1, env=ENVIRONMENT | locale
    )
    done, failed = rows(tmp_path / "out")
    assert (done["input"], done["status"], done["handwritten_regions"]) == ("'=1+1,é.png", "done", "3")
    truth = sample()[1]
    assert float(done["handwriting"]) == pytest.approx((truth == 2).sum() / (truth > 0).sum(), abs=0.04)
    assert (failed["status"], failed["error"]) == ("failed", "'@bad.png: the file is empty")


@contextmanager
def dask(folder, workers, *flags):
    """The address of a scheduler on loopback, and its process followed by those of its workers."""
    from distributed import Client

    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    address = f"tcp://127.0.0.1:{port}"
    quiet = {"cwd": folder, "env": ENVIRONMENT, "stderr": subprocess.DEVNULL, "start_new_session": True}
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    cluster = [subprocess.Popen([BIN / "dask", "scheduler", "--port", str(port), *local], **quiet)]
    cluster += [
        subprocess.Popen([BIN / "dask", "worker", address, "--nthreads", "1", *flags, *local], **quiet)
        for _ in range(workers)
    ]
    try:
        with Client(address, timeout=100) as client:
            client.wait_for_workers(workers, timeout=100)
        yield address, cluster
    finally:
        for member in cluster:
            with suppress(ProcessLookupError):
                os.killpg(member.pid, signal.SIGKILL)
            member.wait()


def test_a_cluster_finishes_though_a_worker_is_killed(home, tmp_path):
    with dask(tmp_path, 2, "--no-nanny") as (address, cluster):
        process = started(home, *command("cluster", "--scheduler", address))
        cluster[1].kill()
        assert len(list((home / "cluster").rglob("*.page.xml"))) < PAGES
        said = process.communicate(timeout=200)[1]
        assert process.returncode == 0, said
    assert results(home / "cluster") == results(home / "whole")


def test_a_page_that_kills_every_worker_of_a_cluster_is_named_and_no_other(home, tmp_path, monkeypatch):
    save_sample(home / "fatal.png")
    # With one worker and no second chance, Dask gives up on every page that is waiting.
    monkeypatch.setitem(ENVIRONMENT, "DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES", "0")
    with dask(tmp_path, 1) as (address, _):
        arguments = command("fatal-cluster", "--scheduler", address)
        process = started(home, arguments[0], "fatal.png", *arguments[2:4], "in", *arguments[4:])
        said = process.communicate(timeout=200)[1]
    assert process.returncode == 1 and said.count("died") == 1 and "fatal.png: the workers" in said, said
    assert results(home / "fatal-cluster")[0] == results(home / "whole")[0]


def test_a_cluster_with_another_hwstage_is_refused(home, tmp_path, monkeypatch):
    (tmp_path / "hwstage-0.0.1.dist-info").mkdir()
    (tmp_path / "hwstage-0.0.1.dist-info/METADATA").write_text("Name: hwstage\nVersion: 0.0.1\n")
    with monkeypatch.context() as patch, ExitStack() as stack:
        patch.setitem(ENVIRONMENT, "PYTHONPATH", str(tmp_path))
        address, _ = stack.enter_context(dask(tmp_path, 1, "--no-nanny"))
        patch.undo()
        said = cli(*command("other", "--scheduler", address), cwd=home, status=2).stderr
    assert said.startswith(f"hwstage: --scheduler {address}: the scheduler has hwstage 0.0.1; install ")


def test_a_lost_scheduler_gets_one_line(home, tmp_path):
    with dask(tmp_path, 1, "--no-nanny") as (address, cluster):
        process = started(home, *command("lost", "--scheduler", address))
        cluster[0].kill()
        said = process.communicate(timeout=200)[1]
    lines = [line for line in said.splitlines() if not line.startswith("separating")]
    assert lines == [f"hwstage: --scheduler {address}: the connection was lost; --resume does the rest"]
    assert process.returncode == 1 and 3 <= len(rows(home / "lost")) < PAGES
