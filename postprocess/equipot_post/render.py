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


def show_lifted(source: Any, lift: Any, **properties: Any) -> Any:
    display = simple.Show(source, **properties)
    # ParaView 5.13 renamed it.
    setattr(display, "Translation" if "Translation" in display.ListProperties() else "Position", list(lift))
    return display


def show_lines(source: Any, lift: Any, colour: list[float], width: float) -> None:
    display = show_lifted(source, lift, LineWidth=width, Ambient=1, Diffuse=0)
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
    show_lifted(veil, lift, ColorArrayName=["CELLS", "veil"], LookupTable=table, Opacity=0.2, Ambient=1,
                Diffuse=0)


def current_in_cut(cut: Any, scene: Scene) -> Any:
    normal, origin = ("(({:.12f})*iHat+({:.12f})*jHat+({:.12f})*kHat)".format(*vector)
                      for vector in (scene.normal, scene.origin))
    is_outside_core = f"max(0,sgn(mag(coords-{origin})-{scene.core:.12f}))"
    return simple.Calculator(
        registrationName="current in the cut", Input=cut, ResultArrayName="flow",
        Function=f"{is_outside_core}*(current_density-dot(current_density,{normal})*{normal})")


def current_lines(name: str, current: Any, seeds: list[list[float]], scene: Scene) -> Any:
    starts = simple.PolyPointSource(registrationName=f"seeds of {name}", Points=np.ravel(seeds).tolist())
    # Steps are lengths, since cells can be very long and thin.
    return simple.StreamTracerWithCustomSource(
        registrationName=name, Input=current, SeedSource=starts, Vectors=["POINTS", "flow"],
        InterpolatorType="Interpolator with Cell Locator", ComputeVorticity=0,
        # This bridges the cracks between curved cells of unequal size, but would also follow a window's edge.
        SurfaceStreamlines=int(not scene.window),
        IntegratorType="Runge-Kutta 2", IntegrationStepUnit="Length", MaximumSteps=2500, TerminalSpeed=0,
        InitialStepLength=scene.half_height / 500, MaximumStreamlineLength=5 * scene.half_height)


def cut_open(whole: Any, scene: Scene) -> tuple[Any, Any]:
    """What is coloured, and the plane surface on which lines are drawn."""
    plane = {"Origin": scene.origin, "Normal": scene.normal}
    if scene.is_section:
        cut = simple.Reflect(registrationName="cut", Input=whole, Plane="X", Center=0)
    else:
        # Merged points would smear the jumps at interfaces.
        cut = simple.Slice(registrationName="cut", Input=whole)
        if "Mergeduplicatedpointsintheslice" in cut.ListProperties():  # Up to ParaView 5.11.
            cut.Mergeduplicatedpointsintheslice = 0
        else:
            cut.PointMergeMethod = "Not Merging Points"
        simple.SetProperties(cut.SliceType, **plane)
    if not scene.window:
        body = simple.Clip(registrationName="body", Input=whole, Invert=1)
        simple.SetProperties(body.ClipType, **plane)
        return body, cut
    window = simple.Clip(registrationName="window", Input=cut, ClipType="Box", Invert=1, Exact=1)
    bounds = np.reshape(scene.window, (3, 2))
    simple.SetProperties(window.ClipType, Position=bounds[:, 0].tolist(),
                         Length=np.ptp(bounds, axis=1).tolist())
    # Lines of current would end at cells that rounding has moved off the plane.
    flat = simple.Calculator(registrationName="window at y = 0", Input=window, CoordinateResults=1,
                             ResultArrayName="place", Function="coordsX*iHat+coordsZ*kHat")
    return flat, flat


def draw(fields: str, scene: Scene, view: Any) -> None:
    reader = simple.XDMFReader(registrationName="fields", FileNames=[fields])
    body, cut = cut_open(simple.Calculator(registrationName="shade", Input=reader, ResultArrayName="shade",
                                           Function=scene.shade), scene)
    show_shades(body, scene, view)
    lift = np.array(scene.normal) * 2e-3 * scene.half_height
    width = max(1, view.ViewSize[1] / 600)
    show_materials(cut, lift)
    show_lines(simple.Contour(registrationName="equipotentials", Input=cut, ContourBy=["POINTS", "potential"],
                              Isosurfaces=scene.equipotentials), 2 * lift, [1, 1, 1], width)
    current = current_in_cut(cut, scene)
    show_lines(current_lines("lines of current", current, scene.seeds, scene), 3 * lift, [0.1] * 3, width)
    if scene.sheet_seeds:
        show_lines(current_lines("current sheet", current, scene.sheet_seeds, scene), 4 * lift, [1, 0.3, 0.1],
                   1.5 * width)
    for start, end in scene.bars:
        bar = simple.Line(registrationName="electrode", Point1=start, Point2=end)
        show_lines(bar, 5 * lift, [0.6, 0.1, 0.1], 5 * width)
    if scene.caption:
        simple.Show(simple.Text(registrationName="caption", Text=scene.caption), Color=[0, 0, 0],
                    FontSize=max(10, view.ViewSize[1] // 42), WindowLocation="Upper Center")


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
