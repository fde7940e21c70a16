"""Synthetic measurements with the faults of real instruments. The instruments, and the
one-dimensional bodies, are computed here and share no code with backheat."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from harness.program import Array, run

DIE = (3.08e-3, 1.26e-3)
PIXELS = (160, 80)
PITCH = 24e-6
SOLDER = 5e-6
FLASH_DIFFUSIVITY = 15.2 / 3.95e6
QUENCH = {"peak": 2.5e6, "hottest": 673.15, "width": 100.0, "film": 800.0}
QUENCH_DEPTH, QUENCH_LAG = 1.7e-3, 0.25


@dataclass
class Scene:
    """The die of the microscope's example, as a camera sees it. Lengths are in metres."""

    voids: list[tuple[float, float, float]]  # x, y and radius
    pads: list[tuple[float, float, float, float, float]]  # x from and to, y likewise, emissivity
    stains: list[tuple[float, float, float, float]]  # x, y, radius and relative gain
    degrees: float
    shift: tuple[float, float]
    blur: float
    drift: float
    seed: int
    shapes: tuple[str, ...] = ()  # further voids, as formulas that hold inside them


def random_scene(seed: int) -> Scene:
    """Three voids, in places and under a camera that the seed picks."""
    draw = np.random.default_rng(seed).uniform
    lanes = (0.6e-3, 1.55e-3, 2.5e-3)
    radii = np.roll([2e-4, 1.3e-4, 7e-5], seed)
    corners = [(draw(1e-4, 2.7e-3), draw(1e-4, 9e-4)) for _ in range(3)]
    return Scene(
        voids=[(x + draw(-2e-4, 2e-4), draw(4e-4, 8.6e-4), r) for x, r in zip(lanes, radii)],
        pads=[(x, x + 2.8e-4, y, y + 2.4e-4, draw(0.4, 0.6)) for x, y in corners],
        stains=[(draw(4e-4, 2.7e-3), draw(3e-4, 1e-3), 1.5e-4, draw(-0.08, 0.08)) for _ in "ab"],
        degrees=draw(-3, 3),
        shift=(draw(-3.5, 3.5) * PITCH, draw(-3.5, 3.5) * PITCH),
        blur=draw(12e-6, 40e-6),
        drift=draw(-0.5, 0.5),
        seed=seed,
    )


def surface_rise(scene: Scene, x: Array, y: Array) -> Array:
    """Of the die's top, from a solve on cells of 6 µm. The spreader around it is 3 K warm."""
    discs = [f"(x - {a})^2 + (y - {b})^2 < {r}^2" for a, b, r in scene.voids]
    holes = " || ".join([*discs, *scene.shapes]) or "0"
    across, down = 512, 210
    result = run(
        "die-attach-voids-stack",
        f'interface.bond.resistance={{formula="{holes} ? 2e-4 : {SOLDER}"}}',
        "boundary.top.power=5.08",
        f"stack.layer.die.cells=[{across},{down}]",
        "sensor.camera.measured={}",
        f"sensor.camera.image.pixels=[{across},{down}]",
        "output={fields=false,report=false}",
    )
    rise = result.table("sensors/camera")["value"].reshape(down, across) - 298.15
    columns = np.clip((x / DIE[0] * across).astype(int), 0, across - 1)
    rows = np.clip((y / DIE[1] * down).astype(int), 0, down - 1)
    return np.where((x > 0) & (x < DIE[0]) & (y > 0) & (y < DIE[1]), rise[rows, columns], 3.0)


def write_frames(scene: Scene, folder: Path, fine: int = 24) -> None:
    """powered.csv, stage-25.csv and stage-60.csv, as a camera for 3 to 5 µm reads them. A pixel is
    drawn with `fine` points along each side."""
    u, v = np.meshgrid(*(((np.arange(n * fine) + 0.5) / fine - n / 2) * PITCH for n in PIXELS))
    turn = np.exp(1j * np.radians(scene.degrees)) * (u + 1j * v)
    x, y = turn.real + DIE[0] / 2 + scene.shift[0], turn.imag + DIE[1] / 2 + scene.shift[1]
    emissivity = np.full(x.shape, 0.8)
    for left, right, low, high, value in scene.pads:
        emissivity[(x > left) & (x < right) & (y > low) & (y < high)] = value
    for a, b, radius, gain in scene.stains:
        emissivity *= 1 + gain * np.exp(-((x - a) ** 2 + (y - b) ** 2) / radius**2)
    emissivity[(x < 0) | (x > DIE[0]) | (y < 0) | (y > DIE[1])] = 0.35

    kelvin = np.linspace(270, 400, 6501)
    waves = 3e-6 + 2e-6 * (np.arange(400)[:, None] + 0.5) / 400
    planck = np.sum(waves**-5 / np.expm1(1.438777e-2 / (waves * kelvin)), axis=0)
    lenses = []
    for count in PIXELS:
        places = (np.arange(count * fine) + 0.5) * PITCH / fine
        spread = np.exp(-0.5 * ((places[:, None] - places) / scene.blur) ** 2)
        spread /= spread.sum(axis=1, keepdims=True)
        lenses.append(spread.reshape(count, fine, -1).mean(axis=1))
    noise = np.random.default_rng(scene.seed).standard_normal
    for name, temperature, deviation, drift in (
        ("powered", 298.15 + surface_rise(scene, x, y), 0.03, scene.drift),
        ("stage-25", np.full(x.shape, 298.15), 0.0075, 0.0),
        ("stage-60", np.full(x.shape, 333.15), 0.0075, 0.0),
    ):
        reflected = (1 - emissivity) * np.interp(295.15, kelvin, planck)
        radiance = emissivity * np.interp(temperature, kelvin, planck) + reflected
        read = np.interp(lenses[1] @ radiance @ lenses[0].T, planck, kelvin) - 273.15 + drift
        np.savetxt(folder / f"{name}.csv", read + deviation * noise(read.shape), "%.3f", ",")


def write_flash(path: Path, seed: int) -> None:
    """The rear of a 2 mm disc after a flash of 1 ms, by Talbot's inversion of its transform."""
    conductivity, loss, thickness, pulse = 15.2, 60.0, 2e-3, 1e-3
    times = 0.002 * np.arange(1, 601)

    def step_response(time: float) -> float:
        nodes = 24
        angles = np.pi * np.arange(1, nodes) / nodes
        cotangents = 1 / np.tan(angles)
        radius = 0.4 * nodes / time
        s = radius * np.r_[1, angles * (cotangents + 1j)]
        weights = np.r_[0.5, 1 + 1j * (angles * (1 + cotangents**2) - cotangents)]
        depth = thickness * np.sqrt(s / FLASH_DIFFUSIVITY)
        solid = conductivity * depth / thickness
        admittance = (solid + loss**2 / solid) * np.sinh(depth) + 2 * loss * np.cosh(depth)
        return float(radius / nodes * np.sum(weights * np.exp(s * time) / (s * admittance)).real)

    rise = 1.3e7 * np.array([step_response(t) - step_response(t - pulse) for t in times])
    volts = 0.35 + 1.9 * rise + 0.005 * np.random.default_rng(seed).standard_normal(len(times))
    heading = "time [s],detector [V]"
    np.savetxt(path, np.c_[times, volts], ["%.3f", "%.4f"], ",", header=heading, comments="")


def quench_readings() -> tuple[Array, Array]:
    """What a slow thermocouple in a quenched plate reads, by explicit finite differences."""
    cells, step, per_row = 200, 1.25e-4, 800
    width = 0.01 / cells
    volumes = np.full(cells + 1, 4.4e6 * width)
    volumes[[0, -1]] /= 2
    kelvin = np.full(cells + 1, 1123.15)
    shown = kelvin[0]
    readings = []
    flows = np.zeros(cells + 2)
    for count in range(1, 400 * per_row + 1):
        above = kelvin[0] - 373.15
        bump = np.exp(-(((kelvin[0] - QUENCH["hottest"]) / QUENCH["width"]) ** 2))
        flows[0] = -QUENCH["film"] * above - QUENCH["peak"] * bump * np.tanh(above / 30)
        flows[1:-1] = -np.diff(11.5 * kelvin + 0.0065 * kelvin**2) / width
        kelvin -= step * np.diff(flows) / volumes
        shown += step / QUENCH_LAG * (kelvin[round(QUENCH_DEPTH / width)] - shown)
        if count % per_row == 0:
            readings.append(shown)
    return step * per_row * np.arange(1, len(readings) + 1), np.array(readings)


def write_quench(path: Path, readings: tuple[Array, Array], seed: int) -> None:
    times, kelvin = readings
    celsius = kelvin - 273.15 + 0.5 * np.random.default_rng(seed).standard_normal(len(times))
    heading = "time [s],near [degC]"
    np.savetxt(path, np.c_[times, celsius], ["%.1f", "%.2f"], ",", header=heading, comments="")
