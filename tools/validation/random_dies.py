"""Dies with random voids of several shapes, under the faults of the microscope's example."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from harness.program import Array
from validation.instrument_data import DIE, Scene, random_scene

KINDS = ["ellipse", "rectangle", "corner", "crescent"]


@dataclass
class Piece:
    """An ellipse or a rectangle, by its centre, its half-axes and the angle of the first."""

    is_round: bool
    centre: complex
    half: tuple[float, float]
    angle: float

    def holds(self, places: NDArray[np.complex128]) -> NDArray[np.bool_]:
        own = (places - self.centre) * np.exp(-1j * self.angle)
        u, v = own.real / self.half[0], own.imag / self.half[1]
        return np.asarray(u**2 + v**2 < 1 if self.is_round else np.maximum(abs(u), abs(v)) < 1)

    def formula(self, inside: bool = True) -> str:
        x, y = f"(x - {self.centre.real})", f"(y - {self.centre.imag})"
        cosine, sine = np.cos(self.angle), np.sin(self.angle)
        u = f"((({cosine})*{x} + ({sine})*{y})/{self.half[0]})"
        v = f"((({cosine})*{y} - ({sine})*{x})/{self.half[1]})"
        size = f"{u}^2 + {v}^2" if self.is_round else f"max(abs{u}, abs{v})"
        return f"({size} {'<' if inside else '>'} 1)"


@dataclass
class Shape:
    pieces: list[Piece]
    bite: Piece | None = None

    def formula(self) -> str:
        whole = "(" + " || ".join(piece.formula() for piece in self.pieces) + ")"
        return whole if self.bite is None else f"({whole} && {self.bite.formula(False)})"

    def measure(self) -> Array:
        """The x and y of its centre, and its area, from points 2 µm apart on the die."""
        step = 2e-6
        x, y = (np.arange(step / 2, side, step) for side in DIE)
        places = x + 1j * y[:, None]
        inside = np.any([piece.holds(places) for piece in self.pieces], axis=0)
        if self.bite is not None:
            inside &= ~self.bite.holds(places)
        centre = places[inside].mean()
        return np.array([centre.real, centre.imag, step**2 * inside.sum()])


def shape_of(kind: str, centre: complex, reach: float, angle: float, thinness: float) -> Shape:
    """No part of it is farther than `reach` from `centre`."""
    turn = np.exp(1j * angle)
    if kind == "disc":
        return Shape([Piece(True, centre, (reach, reach), 0.0)])
    if kind == "ellipse":
        return Shape([Piece(True, centre, (reach, thinness * reach), angle)])
    if kind == "rectangle":
        length = reach / np.hypot(1, thinness)
        return Shape([Piece(False, centre, (length, thinness * length), angle)])
    if kind == "corner":
        side, arm = 0.7 * reach, 0.3 * reach
        return Shape(
            [
                Piece(False, centre + turn * 1j * (side - arm), (side, arm), angle),
                Piece(False, centre + turn * (side - arm), (arm, side), angle),
            ]
        )
    bite = Piece(True, centre + 0.7 * reach * turn, (0.8 * reach, 0.8 * reach), 0.0)
    return Shape([Piece(True, centre, (reach, reach), 0.0)], bite)


def random_die(seed: int, is_sound: bool) -> tuple[Scene, list[Shape]]:
    """One to five voids of 30 to 260 µm, which may reach the die's edge. Every third is not round,
    and is then at least 120 µm."""
    draw = np.random.default_rng([seed, 1])
    shapes: list[Shape] = []
    taken: list[tuple[complex, float]] = []
    count = 0 if is_sound else 1 + seed % 5
    while len(shapes) < count:
        is_round = (seed + len(shapes)) % 3 > 0
        least = 30e-6 if is_round and shapes else 120e-6
        reach = float(np.exp(draw.uniform(np.log(least), np.log(260e-6))))
        centre = complex(*(draw.uniform(0.8 * reach, side - 0.8 * reach) for side in DIE))
        if any(abs(centre - other) < reach + size + 1e-4 for other, size in taken):
            continue
        kind = "disc" if is_round else KINDS[draw.integers(len(KINDS))]
        shapes.append(shape_of(kind, centre, reach, draw.uniform(0, 6.3), draw.uniform(0.3, 0.6)))
        taken.append((centre, reach))
    formulas = tuple(shape.formula() for shape in shapes)
    return replace(random_scene(seed), voids=[], shapes=formulas), shapes
