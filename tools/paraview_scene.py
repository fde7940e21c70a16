"""Runs inside ParaView, and sets up the scene that tools/view asks for."""

import json
import math
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from paraview import simple

LOG_SCALE_RATIO = 20.0
INK = [0.1, 0.1, 0.1]


@dataclass(frozen=True)
class Request:
    index: str
    name: str  # of the field
    unit: str
    association: str
    part: int
    estimated: bool
    png: str | None
    time: float | None
    scale: str
    size: list[int]


def open_part(request: Request) -> Any:
    index = Path(request.index)
    reader = simple.XDMFReader(registrationName=index.parent.name, FileNames=[str(index)])
    reader.UpdatePipeline()
    if not reader.GetDataInformation().IsCompositeDataSet():
        return reader
    # By position, as the reader renames the grids at every step.
    return simple.ExtractBlock(
        reader, registrationName=request.name, Selectors=[f"//*[@cid={request.part + 1}]"]
    )


def aim_camera(view: Any, bounds: list[float], aspect: float) -> None:
    """Looks straight at something flat, and from above a corner at a solid."""
    extents = [high - low for low, high in zip(bounds[::2], bounds[1::2])]
    flat = [axis for axis in (2, 1, 0) if extents[axis] <= 1e-6 * max(extents)]
    direction = [[1, 0, 0], [0, -1, 0], [0, 0, 1]][flat[0]] if flat else [1, -2, 2]
    view.CameraParallelProjection = 1
    view.CameraFocalPoint = [0, 0, 0]
    view.CameraPosition = direction
    view.CameraViewUp = [0, 1, 0] if direction == [0, 0, 1] else [0, 0, 1]
    view.ResetCamera(*bounds)

    # Fill the picture, but for the legend on its right.
    camera = view.GetActiveCamera()
    matrix = camera.GetViewTransformMatrix()
    width, height = (
        sum(abs(matrix.GetElement(row, axis)) * extents[axis] for axis in range(3))
        for row in (0, 1)
    )
    view.CameraParallelScale = scale = max(height / 0.9, width / (0.74 * aspect)) / 2
    shift = [0.2 * aspect * scale * matrix.GetElement(0, axis) for axis in range(3)]
    view.CameraPosition = [x + dx for x, dx in zip(view.CameraPosition, shift)]
    view.CameraFocalPoint = [x + dx for x, dx in zip(view.CameraFocalPoint, shift)]


def colour(view: Any, source: Any, request: Request) -> None:
    data = source.PointData if request.association == "POINTS" else source.CellData
    array = data[request.name]
    low, high = array.GetRange(0 if array.GetNumberOfComponents() == 1 else -1)
    if request.scale == "log" and low <= 0:
        raise SystemExit(f"{request.name} goes down to {low:g}, so it has no log scale")
    wide = low > 0 and high > LOG_SCALE_RATIO * low and request.estimated

    display = simple.Show(source, view)
    display.LineWidth = 30 if source.GetDataInformation().GetBounds()[2:] == (0,) * 4 else 1
    # Shading would shift the colours away from those of the legend.
    display.Ambient, display.Diffuse = 0.75, 0.3
    simple.ColorBy(display, (request.association, request.name))
    colours = simple.GetColorTransferFunction(request.name)
    colours.ApplyPreset("Viridis (matplotlib)", True)
    colours.AutomaticRescaleRangeMode = "Never"
    colours.RescaleTransferFunction(low, high)
    if request.scale == "log" or (request.scale == "auto" and wide):
        colours.MapControlPointsToLogSpace()
        colours.UseLogScale = 1

    display.SetScalarBarVisibility(view, True)
    legend = simple.GetScalarBar(colours, view)
    legend.Title = f"{request.name} [{request.unit}]" if request.unit else request.name
    legend.ComponentTitle = ""
    legend.TitleColor = legend.LabelColor = INK
    legend.TitleFontSize = legend.LabelFontSize = max(10, view.ViewSize[0] // 70)
    legend.RangeLabelFormat = "%.4g"
    legend.WindowLocation = "Any Location"
    legend.Position, legend.ScalarBarLength = [0.85, 0.15], 0.7


def main() -> None:
    request = Request(**json.loads(os.environ["BACKHEAT_SCENE"]))
    source = open_part(request)

    view = simple.GetActiveViewOrCreate("RenderView")
    view.UseColorPaletteForBackground = 0
    view.Background = [1, 1, 1]
    view.OrientationAxesLabelColor = INK
    if request.png:
        view.ViewSize = request.size

    scene = simple.GetAnimationScene()
    scene.UpdateAnimationUsingDataTimeSteps()
    times: list[float] = list(scene.TimeKeeper.TimestepValues) or [0.0]
    wanted = times[-1] if request.time is None else request.time
    nearest = min(times, key=lambda time: math.fabs(time - wanted))
    scene.AnimationTime = view.ViewTime = nearest
    source.UpdatePipeline(nearest)

    colour(view, source, request)
    simple.Render(view)  # the first one resets the camera
    aim_camera(view, source.GetDataInformation().GetBounds(), view.ViewSize[0] / view.ViewSize[1])
    simple.Render(view)
    if request.png and not simple.SaveScreenshot(request.png, view):
        raise SystemExit(f"Cannot write {request.png}")


main()
