"""Wells as they are logged: mud curves, washouts, distant electrodes, and LAS files from the field."""
import re
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from conftest import Outcome, Workspace, toml

NORMAL = {"arrays": ["A0.4064M"]}
WASHOUT = [[999, 0.2], [1000, 0.5], [1001, 0.2]]


def write_well(work: Workspace, geometry, tool=NORMAL, log=(1000, 1000, 1), **more) -> None:
    work.write("well.toml", toml({
        "length_unit": "m", "geometry": {"kind": "borehole", "beds": [[0, 10]], **geometry}, "tool": tool,
        "log": dict(zip(("from", "to", "step", "whole_steps"), log)), "output": {"fields": False}, **more}))


def curves(work: Workspace, *arguments, command="run", **options):
    write_well(work, *arguments, **options)
    work.succeed(command, "well.toml", "--output", str(work.output))
    with h5py.File(work.output / "results.h5") as results:
        return np.array([curve[()] for curve in results["log/curves"].values()])


def check(work: Workspace, *arguments, **options) -> Outcome:
    write_well(work, *arguments, **options)
    return work.call("check", "well.toml")


def check_las(work: Workspace, text: str, log=(1000, 1000, 1), **geometry) -> Outcome:
    work.write("hole.las", text)
    return check(work, {"caliper": "hole.las", **geometry}, log=log)


def las(mnemonics: str, rows: str, header: str = "") -> str:
    definitions = "".join(f"{curve} :\n" for curve in mnemonics.split())
    return f"~V\nVERS. 2.0 :\n{header}~W\nNULL. -999.25 :\n~C\nDEPT.M :\n{definitions}~A\n{rows}"


@pytest.mark.parametrize("hole", [{"caliper": [[0, 0.2, 0.2], [3, 0.2, 2]], "beds": [[0, 1]]},
                                  {"diameter": 0, "beds": [[0, 1], [1, 10]]}])
def test_band_reads_its_own_mud_or_bed_wherever_the_measuring_depth_is(work: Workspace, hole) -> None:
    def reading(depth):
        """The band is at 2 m in either case. The other one floats far away, and sets the tool's length."""
        bands = {"A": [1.95 - depth, 2.05 - depth], "F": [-1.05 - depth, -0.95 - depth]}
        mode = {"feeds": "A", "conditions": "I(A) = 1", "reading": "U(A)"}
        tool = {"radius": 0.045, "electrodes": bands, "modes": {"R": mode}}
        return curves(work, hole, tool, (depth, depth, 1), accuracy={"degree": 6})

    assert_allclose(reading(0), reading(2), rtol=1e-4)


def test_bed_boundary_on_a_bare_band_leaves_the_tolerance_unconfirmed(work: Workspace) -> None:
    write_well(work, {"diameter": 0, "beds": [[0, 2], [1000.45, 120]]}, {"preset": "laterolog-3"},
               accuracy={"tolerance": 3e-3})
    assert "a bed boundary crosses a metal band" in work.call("run", "well.toml").only_message(3)


def test_laterolog_converges_quickly_with_a_mud_curve(work: Workspace) -> None:
    depths = np.linspace(-1.5, 2.4, 27)
    bulge = np.exp(-((depths - 0.5) / 0.55) ** 2)
    hole = {"caliper": np.column_stack([depths, 0.21 + 0.1 * bulge, 0.13 - 0.035 * bulge]), "beds": [[0, 35]]}
    well = (hole, {"preset": "array-laterolog"}, (-0.6, 1.2, 0.3))
    fine = curves(work, *well, accuracy={"degree": 7})
    assert_allclose(curves(work, *well, accuracy={"degree": 5}), fine, rtol=2e-3)
    assert_allclose(curves(work, *well, accuracy={"tolerance": 0.02}), fine,
                    rtol=work.summary()["estimated_error"])


@pytest.mark.parametrize("tool", [NORMAL, {"preset": "laterolog-3"}])
def test_washout_past_a_zone_of_mud_is_a_wider_hole(work: Workspace, tool) -> None:
    beds = [{"top": 0, "rt": 10}, {"top": 1000.5, "rt": 30}]
    invaded = [{**bed, "invasion_radius": 0.2, "rxo": 0.2} for bed in beds]
    wider = [[1000 - 1 / 3, 0.4], [1000, 0.5], [1000 + 1 / 3, 0.4]]
    log = (999.5, 1000.5, 0.5)
    assert_allclose(curves(work, {"caliper": WASHOUT, "mud_resistivity": 0.2, "beds": invaded}, tool, log),
                    curves(work, {"caliper": wider, "mud_resistivity": 0.2, "beds": beds}, tool, log),
                    rtol=1e-3)


def test_bed_without_room_for_its_invaded_zone_has_none(work: Workspace) -> None:
    hole = {"caliper": WASHOUT, "mud_resistivity": 0.2}
    beds = [{"top": 0, "rt": 10}, {"top": 999.8, "rt": 30}, {"top": 1000.2, "rt": 10}]
    plain = curves(work, {**hole, "beds": beds})
    beds[1].update(invasion_radius=0.2, rxo=1)
    assert_allclose(curves(work, {**hole, "beds": beds}), plain, rtol=1e-3)
    assert "all through 1 of the beds" in work.call("check", "well.toml").errors


def test_return_at_the_surface_costs_little(work: Workspace) -> None:
    well = ({"diameter": 0.216, "mud_resistivity": 0.2}, {"arrays": ["B2000A0.4064M", "A0.4064M200N"]})
    exact = curves(work, *well, command="exact")
    assert_allclose(curves(work, *well), exact, rtol=1e-3)
    assert work.summary()["unknowns"] < 50_000


@pytest.mark.parametrize("shoulders", [2e3, 1e5])
def test_conductive_beds_between_resistive_ones_leak_no_current(work: Workspace, shoulders: float) -> None:
    """They carry the LLD's current for hundreds of kilometres. Mode matching has no layers to round."""
    beds = [[-1, shoulders], [0, 0.5], [48, 0.7], [52, 0.5], [100, shoulders]]
    geometry = {"diameter": 0.216, "mud_resistivity": 0.03, "beds": beds}
    well = (geometry, {"preset": "dual-laterolog"}, (50, 50, 1))
    assert_allclose(curves(work, *well, accuracy={"degree": 6}),
                    curves(work, *well, solver={"method": "mode_matching"}), rtol=5e-4)


def test_dipping_conductive_beds_carry_current_as_level_ones_do(work: Workspace) -> None:
    """The boundaries are so far from the tool that only their true distance counts, and not their dip."""
    def well(dip, half_thickness):
        beds = [[-1000, 2000], [-half_thickness, 0.5], [half_thickness, 2000]]
        geometry = {"diameter": 0.216, "mud_resistivity": 0.03, "dip": dip, "beds": beds}
        return geometry, {"preset": "dual-laterolog"}, (0, 0, 1)

    assert_allclose(curves(work, *well(50, 50), accuracy={"degree": 3}),
                    curves(work, *well(0, 50 * np.cos(np.radians(50))), solver={"method": "mode_matching"}),
                    rtol=2e-3)


def test_boundary_at_the_monitors_is_resolved_at_a_low_degree(work: Workspace) -> None:
    """The splines decide this error. With the layers that serve elsewhere, it is over 1 %."""
    geometry = {"diameter": 0.216, "mud_resistivity": 0.05, "beds": [[0, 100], [18, 5]]}
    well = ({"preset": "dual-laterolog"}, (17.4, 17.7, 0.1))
    assert_allclose(curves(work, {**geometry, "force_3d": True}, *well, accuracy={"degree": 4}),
                    curves(work, geometry, *well, solver={"method": "mode_matching"}), rtol=2e-3)


def test_distant_tight_spot_does_not_count(work: Workspace) -> None:
    tool = {"preset": "dual-laterolog"}
    tight = {"caliper": [[200, 0.06], [210, 0.216]], "mud_resistivity": 0.2}
    uniform = {"diameter": 0.216, "mud_resistivity": 0.2}
    assert_allclose(curves(work, tight, tool), curves(work, uniform, tool), rtol=1e-3)
    assert "does not fit" in check(work, tight, tool, (205, 205, 1)).only_message(2)


def test_tasks_of_the_former_mud_model_are_computed_again(work: Workspace) -> None:
    """Release 0.2.0 wrote this checkpoint, which lacks only the last task."""
    stored = Path(__file__).with_name("release-0.2")
    arguments = ("run", str(stored / "mud_curve.toml"), "--output", str(work.output))
    work.succeed(*arguments)
    fresh = work.dataset("log/curves/LL3")
    shutil.copy(stored / "mud_curve.checkpoint", work.checkpoint)
    assert re.search("finished tasks: [1-9]", work.succeed(*arguments, "--resume"))
    assert_allclose(work.dataset("log/curves/LL3"), fresh, rtol=1e-10)


LAS_3 = """\
~Version
VERS. 3.0 :
DLM . COMMA :
~Well
NULL. -999.25 :
~Core_Parameter
RM.OHMM 7 :
~Core_Definition
CORT.M : Top {F}
~Core_Data | Core_Definition
12
~Log_Parameter
RM[1].OHM-CM 65 : Mud {F} | Run[1]
~Log_Definition[1]
DEPT.M : {F}
LITH. : {S}
CALI.IN : {F}
~Log_Definition[2]
TIME.S : {F}
~Log_Data[2] | Log_Definition[2]
5
~Log_Data[1] | Log_Definition[1]
999,"sand, fine",8
1000,shale,
1001,,10
~Tops_Data | Tops_Definition
A,1
"""
SAMPLE = "~P\nRM .OHM-M 0.65 : Mud\nRMF.OHMM 9 :\n"


@pytest.mark.parametrize("text", [
    LAS_3,
    las("GR.API CALI.IN", "999,1,8\n1000, 2, -9999\n1001,3,10,\n1002,,\n1002,,\n", "DLM. COMMA :\n" + SAMPLE),
    las("GR.API CALI.IN", "999\t\t8\n1000\t2\t\n1001\t3\t10\n", "DLM. TAB :\n" + SAMPLE),
    las("GR.API CALI.IN", "1001,\n3,10\n1000\n2,0\n999\n1,8\n", "DLM. COMMA :\nWRAP. YES :\n" + SAMPLE),
], ids=["version-3", "commas", "tabs", "wrapped"])
def test_las_dialects_give_the_same_hole(work: Workspace, text: str) -> None:
    outcome = check_las(work, text)
    assert "CALI (IN) has 2 values from 0.2032 m to 0.254 m, at depths from 999 m to 1001 m" in outcome.log
    assert "the parameter RM = 0.65 ohm.m" in outcome.errors
    coarse = {"accuracy": {"degree": 2}}
    table = [[999, 0.2032, 0.65], [1000, 0.2286, 0.65], [1001, 0.254, 0.65]]
    assert_allclose(curves(work, {"caliper": "hole.las"}, **coarse),
                    curves(work, {"caliper": table}, **coarse), rtol=1e-9)


@pytest.mark.parametrize("mnemonics, rows, warning", [
    ("CALI.IN", "999 8.5\n1001 8.6\n1500 -9999\n", "not positive in 1 of 3 rows.* -9999 at the depth 1500 m"),
    ("CALI.IN", "900 -999.25\n1600 6\n1601 6\n", "no values, above 1600 m"),
    ("CALI.IN", "901 6\n900 6\n", "no values, below 901 m"),
    ("CALI.IN", "900 6\n950 -999.25\n1100 7\n", "no values, from 900 m to 1100 m"),
    ("C1.IN C2.IN", "999 8.5 14\n1001 8.5 14\n", "diameter C1, but C2 disagrees: 0.3556 m against 0.2159 m"),
    ("C1.IN C2.IN C3.V", "10 8.5 14 1\n999 8.5 8.6 1\n1001 8.5 8.6 1\n1002 -999.25 9 1\n", None),
])
def test_doubtful_calipers_get_one_warning(work: Workspace, mnemonics, rows, warning) -> None:
    outcome = check_las(work, las(mnemonics, rows), mud_resistivity=0.2)
    assert outcome.status == 0 and len(outcome.errors.splitlines()) == (1 if warning else 0), outcome.errors
    assert not warning or re.search(warning, outcome.errors)


@pytest.mark.parametrize("text, message", [
    (las("CALI.IN", "999 0\n1001 -9999\n", SAMPLE), "no positive value"),
    (las("CALI.IN", "999,8\n", SAMPLE), "DLM"),
    (las("CALI.IN", "999 8\n999 9\n", SAMPLE), "one for each"),
    (las("CALI.IN", "999 8\n", SAMPLE + "RM.OHMM 0.3 :\n"), "more than once"),
    (las("CALI.IN", "999 8\n", "~P\nRM.DEGF 58 :\n"), 'the parameter RM has the unit "DEGF"'),
    (las("CALI.IN", "999 8\n", "~P\nRM.OHMM -999.25 :\n"), "mud_resistivity: this key is missing"),
], ids=["no-caliper", "commas", "two-values", "two-runs", "unit", "null-mud"])
def test_unusable_las_files_are_refused(work: Workspace, text: str, message: str) -> None:
    outcome = check_las(work, text)
    assert outcome.status == 2 and message in outcome.errors


def test_whole_steps_keep_the_log_on_its_grid(work: Workspace) -> None:
    assert "STEP 0" in check(work, {"diameter": 0}, log=(1000, 1002, 0.1524)).errors
    assert not check(work, {"diameter": 0}, log=(1000, 1002, 0.1524, False)).errors
    assert not check(work, {"diameter": 0}, log=(1000, 1001.524, 0.1524)).errors
    curves(work, {"diameter": 0}, log=(1000, 1002, 0.1524, True), command="exact")
    assert_allclose(work.dataset("log/depth"), 1000 + 0.1524 * np.arange(14), rtol=1e-14)
    assert re.search(r"STEP\.M +0\.1524 ", (work.output / "log.las").read_text())
