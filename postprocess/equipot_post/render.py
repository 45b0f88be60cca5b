"""For pvpython: draws the scene that a JSON file describes, and saves the picture and the state."""
from __future__ import annotations

import json
import sys
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from paraview import simple

if TYPE_CHECKING:  # ParaView's own Python may lack what the package imports.
    from .scenes import Scene


def show_lines(source: Any, lift: Any, colour: list[float], width: float) -> None:
    display = simple.Show(source, Position=list(lift), LineWidth=width, Ambient=1, Diffuse=0)
    display.ColorArrayName = ["POINTS", ""]
    display.AmbientColor = colour


def show_shades(source: Any, scene: Scene, view: Any) -> None:
    table = simple.GetColorTransferFunction("shade")
    table.ApplyPreset(scene.colours, True)
    table.AutomaticRescaleRangeMode = "Never"
    table.RescaleTransferFunction(*scene.shade_range)
    table.Annotations = [word for label, shade in scene.marks.items() for word in (str(shade), "  " + label)]
    simple.Show(source, ColorArrayName=["POINTS", "shade"], LookupTable=table, Ambient=0.45, Diffuse=0.6)
    size = max(10, view.ViewSize[1] // 42)
    simple.SetProperties(
        simple.GetScalarBar(table, view), Title=scene.legend, ComponentTitle="", TitleColor=[0, 0, 0],
        LabelColor=[0, 0, 0], TitleFontSize=size, LabelFontSize=size, DrawTickLabels=0, DrawTickMarks=0,
        AddRangeLabels=0, DrawAnnotations=1, TextPosition="Ticks left/bottom, annotations right/top",
        WindowLocation="Any Location", Position=[0.87, 0.2], ScalarBarLength=0.6, Visibility=1)


def show_materials(cut: Any, lift: Any) -> None:
    """A veil that is darker where the conductivity is lower."""
    veil = simple.Calculator(registrationName="materials", Input=cut, AttributeType="Cell Data",
                             ResultArrayName="veil", Function="-log10(conductivity)")
    veil.UpdatePipeline()
    lowest, highest = veil.CellData["veil"].GetRange()
    table = simple.GetColorTransferFunction("veil")
    table.AutomaticRescaleRangeMode = "Never"
    table.RGBPoints = [lowest, 1, 1, 1, max(highest, lowest + 0.1), 0, 0, 0]
    simple.Show(veil, ColorArrayName=["CELLS", "veil"], LookupTable=table, Opacity=0.2, Position=list(lift),
                Ambient=1, Diffuse=0)


def current_lines(cut: Any, scene: Scene) -> Any:
    normal, origin = ("(({:.12f})*iHat+({:.12f})*jHat+({:.12f})*kHat)".format(*vector)
                      for vector in (scene.normal, scene.origin))
    is_outside_core = f"max(0,sgn(mag(coords-{origin})-{scene.core:.12f}))"
    in_plane = simple.Calculator(
        registrationName="current in the cut", Input=cut, ResultArrayName="flow",
        Function=f"{is_outside_core}*(current_density-dot(current_density,{normal})*{normal})")
    seeds = simple.PolyPointSource(registrationName="seeds", Points=np.ravel(scene.seeds).tolist())
    return simple.StreamTracerWithCustomSource(
        registrationName="lines of current", Input=in_plane, SeedSource=seeds, Vectors=["POINTS", "flow"],
        InterpolatorType="Interpolator with Cell Locator", SurfaceStreamlines=1, ComputeVorticity=0,
        IntegratorType="Runge-Kutta 4", InitialStepLength=0.15, MaximumSteps=2500, TerminalSpeed=0,
        MaximumStreamlineLength=8 * scene.half_height)


def draw(fields: str, scene: Scene, view: Any) -> None:
    reader = simple.XDMFReader(registrationName="fields", FileNames=[fields])
    shaded = simple.Calculator(registrationName="shade", Input=reader, ResultArrayName="shade",
                               Function=scene.shade)
    body = simple.Clip(registrationName="body", Input=shaded, Invert=1)
    # Merged points would smear the jumps at interfaces.
    cut = simple.Slice(registrationName="cut", Input=shaded, Mergeduplicatedpointsintheslice=0)
    for plane in (body.ClipType, cut.SliceType):
        plane.Origin, plane.Normal = scene.origin, scene.normal
    show_shades(body, scene, view)
    lift = np.array(scene.normal) * 2e-3 * scene.half_height
    width = max(1, view.ViewSize[1] / 600)
    show_materials(cut, lift)
    show_lines(simple.Contour(registrationName="equipotentials", Input=cut, ContourBy=["POINTS", "potential"],
                              Isosurfaces=scene.equipotentials), 2 * lift, [1, 1, 1], width)
    show_lines(current_lines(cut, scene), 3 * lift, [0.1, 0.1, 0.1], width)


def main() -> None:
    job = json.loads(Path(sys.argv[1]).read_text())
    scene = cast("Scene", SimpleNamespace(**job["scene"]))
    simple._DisableFirstRenderCameraReset()
    view = simple.CreateRenderView(ViewSize=job["size"], OrientationAxesVisibility=0,
                                   UseColorPaletteForBackground=0, Background=[1, 1, 1])
    simple.AssignViewToLayout(view)
    draw(job["fields"], scene, view)
    eye = np.array(scene.focus) + 6 * scene.half_height * np.array(scene.toward_eye)
    simple.SetProperties(view, CameraParallelProjection=1, CameraParallelScale=scene.half_height,
                         CameraFocalPoint=scene.focus, CenterOfRotation=scene.focus, CameraViewUp=scene.up,
                         CameraPosition=eye.tolist())
    simple.SaveScreenshot(job["picture"], view, ImageResolution=job["size"])
    simple.SaveState(job["state"])


if __name__ == "__main__":
    main()
