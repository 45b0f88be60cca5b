"""The result files of a log, against the images of a point source near one bed boundary."""
import re

import h5py
import numpy as np
from numpy.testing import assert_allclose

from conftest import Workspace

WELL = """\
length_unit = "ft"
geometry = { kind = "borehole", diameter = 0, beds = "beds.csv" }
tool = { arrays = ["A0.4064M", "A1.6256M"] }
log = { from = 80, to = 81, step = 0.1 }
"""
SPACINGS = {"A0.4064M": 0.4064, "A1.6256M": 1.6256}
DEPTHS = np.linspace(80, 81, 11)
HEADER_LINE = re.compile(r"([A-Z0-9_]+)\.(\S*) +([^:]*?) *: ([^:]*)")


def test_log_is_the_same_in_hdf5_csv_and_las(work: Workspace) -> None:
    work.write("well.toml", WELL)
    work.write("beds.csv", "top,rt\n0,10\n90,30\n")
    work.succeed("exact", "well.toml", "--output", str(work.output), ranks=2)
    # The image, of strength (30 - 10) / (30 + 10), is twice as far from M as the boundary is from the depth.
    curves = [10 * (1 + 0.5 * spacing / (2 * 0.3048 * (90 - DEPTHS))) for spacing in SPACINGS.values()]
    expected = np.column_stack([DEPTHS, *curves])

    with h5py.File(work.output / "results.h5") as results:
        datasets = [results["log/depth"], *(results["log/curves"][name] for name in SPACINGS)]
        assert [dataset.attrs["units"] for dataset in datasets] == ["ft", "ohm m", "ohm m"]
        assert_allclose(np.column_stack(datasets), expected, rtol=1e-6)
    for name, spacing in SPACINGS.items():
        constants = [work.dataset(f"log/tool_constants/{name}"), work.summary()["tool_constants"][name]]
        assert_allclose(constants, 4 * np.pi * spacing)

    heading, *rows = (work.output / "log.csv").read_text().splitlines()
    assert heading == "depth (ft),A0.4064M (ohm m),A1.6256M (ohm m)"
    assert_allclose(np.loadtxt(rows, delimiter=","), expected, rtol=1e-6)

    parts = (work.output / "log.las").read_bytes().decode("ascii").split("~")[1:]
    sections = {part[0]: part.split("\r\n")[1:-1] for part in parts}
    assert list(sections) == list("VWCPOA")
    header = {letter: {} for letter in "VWCP"}
    for letter, entries in header.items():
        for line in sections[letter]:
            mnemonic, *entries[mnemonic] = HEADER_LINE.fullmatch(line).groups()
    assert [header["V"][name][1] for name in ("VERS", "WRAP")] == ["2.0", "NO"]
    assert list(header["W"]) == "STRT STOP STEP NULL COMP WELL FLD LOC PROV SRVC DATE UWI".split()
    assert [header["W"][name][1] for name in ("STRT", "STOP", "STEP")] == ["80.0", "81.0", "0.1"]
    assert {name: entry[0] for name, entry in header["C"].items()} == {
        "DEPT": "FT", "A0_4064M": "OHMM", "A1_6256M": "OHMM"}
    assert all(re.fullmatch(r"[ 0-9.]+", line) for line in sections["A"])
    assert_allclose(np.loadtxt(sections["A"]), expected, rtol=1e-6)
