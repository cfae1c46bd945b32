"""Laying out the public instances."""

import click
import pytest
from click.testing import CliRunner

from benchmarks.data import Wanted, digest, lay_out, main, manifest


def test_files_are_found_by_their_contents_and_never_replaced(tmp_path):
    (tmp_path / "clone/deep").mkdir(parents=True)
    (tmp_path / "clone/deep/7.dat").write_bytes(b"1 2\r\n3\r\n")
    wanted = [Wanted("a/one.txt", "x/y", digest(b"1 2\n3")), Wanted("two.txt", "x/z", digest(b"4"))]
    assert lay_out(wanted, [tmp_path / "clone"], tmp_path / "data") == wanted[1:]
    assert lay_out(wanted, [], tmp_path / "data") == wanted[1:]
    (tmp_path / "data/a/one.txt").write_text("mine")
    with pytest.raises(click.ClickException, match="one.txt is not the file of x/y"):
        lay_out(wanted, [tmp_path / "clone"], tmp_path / "data")


def test_it_says_what_to_clone(tmp_path):
    outcome = CliRunner().invoke(main, ["--data", str(tmp_path)])
    assert outcome.exit_code == 1 and all(f"/{each.repository} " in outcome.output for each in manifest())


def test_the_manifest_fits_the_public_files(data, tmp_path):
    assert lay_out(manifest(), [data], tmp_path) == []
