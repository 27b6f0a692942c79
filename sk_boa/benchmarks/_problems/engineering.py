"""The papers' six engineering design problems, with their errata corrected."""

from __future__ import annotations

from typing import Any

from numpy import pi, sqrt

from ..._optimizers import Array


def spring_weight(x: Array) -> Array:
    wire, coil, turns = x
    return (turns + 2) * coil * wire**2


def spring_limits(x: Array) -> list[Array]:
    wire, coil, turns = x
    shear = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire))
    return [
        1 - coil**3 * turns / (71785 * wire**4),
        shear + 1 / (5108 * wire**2) - 1,
        1 - 140.45 * wire / (coil**2 * turns),
        (wire + coil) / 1.5 - 1,
    ]


def beam_cost(x: Array) -> Array:
    weld, length, height, bar = x
    return 1.10471 * weld**2 * length + 0.04811 * height * bar * (14 + length)


def beam_limits(x: Array) -> list[Array]:
    weld, length, height, bar = x
    load, span, young, rigidity = 6000, 14, 30e6, 12e6  # pounds, inches and psi
    radius = sqrt(length**2 / 4 + ((weld + height) / 2) ** 2)
    inertia = 2 * sqrt(2) * weld * length * (length**2 / 12 + ((weld + height) / 2) ** 2)
    direct = load / (sqrt(2) * weld * length)
    twisting = load * (span + length / 2) * radius / inertia
    taper = 1 - height / (2 * span) * sqrt(young / (4 * rigidity))
    return [
        sqrt(direct**2 + direct * twisting * length / radius + twisting**2) - 13600,
        6 * load * span / (bar * height**2) - 30000,
        4 * load * span**3 / (young * height**3 * bar) - 0.25,
        weld - bar,
        load - 4.013 * young * sqrt(height**2 * bar**6 / 36) / span**2 * taper,
        0.125 - weld,
        0.10471 * weld**2 + 0.04811 * height * bar * (14 + length) - 5,
    ]


def gear_error(x: Array) -> Array:
    a, b, d, f = x
    return (1 / 6.931 - b * d / (a * f)) ** 2


def vessel_cost(x: Array) -> Array:
    shell, head, radius, length = x
    material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    return material + 3.1661 * shell**2 * length + 19.84 * shell**2 * radius


def vessel_limits(x: Array) -> list[Array]:
    shell, head, radius, length = x
    return [
        -shell + 0.0193 * radius,
        -head + 0.00954 * radius,
        -pi * radius**2 * length - 4 / 3 * pi * radius**3 + 1296000,
        length - 240,
    ]


def truss_volume(x: Array) -> Array:
    return 100 * (2 * sqrt(2) * x[0] + x[1])


def truss_limits(x: Array) -> list[Array]:
    outer, middle = x
    stiffness = sqrt(2) * outer**2 + 2 * outer * middle
    return [
        2 * (sqrt(2) * outer + middle) / stiffness - 2,
        2 * middle / stiffness - 2,
        2 / (outer + sqrt(2) * middle) - 2,
    ]


def reducer_weight(x: Array) -> Array:
    face, module, teeth, length_1, length_2, shaft_1, shaft_2 = x
    return (
        0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        - 1.508 * face * (shaft_1**2 + shaft_2**2)
        + 7.4777 * (shaft_1**3 + shaft_2**3)
        + 0.7854 * (length_1 * shaft_1**2 + length_2 * shaft_2**2)
    )


def reducer_limits(x: Array) -> list[Array]:
    face, module, teeth, length_1, length_2, shaft_1, shaft_2 = x
    pitch = module * teeth
    return [
        27 / (face * module * pitch) - 1,
        397.5 / (face * pitch**2) - 1,
        1.93 * length_1**3 / (pitch * shaft_1**4) - 1,
        1.93 * length_2**3 / (pitch * shaft_2**4) - 1,
        sqrt((745 * length_1 / pitch) ** 2 + 16.9e6) / (110 * shaft_1**3) - 1,
        sqrt((745 * length_2 / pitch) ** 2 + 157.5e6) / (85 * shaft_2**3) - 1,
        pitch / 40 - 1,
        5 * module / face - 1,
        face / (12 * module) - 1,
        (1.5 * shaft_1 + 1.9) / length_1 - 1,
        (1.1 * shaft_2 + 1.9) / length_2 - 1,
    ]


#: The arguments of `Problem`. Best designs are rounded towards the feasible side.
DESIGNS: dict[str, dict[str, Any]] = {
    "spring": {
        "function": spring_weight,
        "inequalities": spring_limits,
        "variables": ["wire_diameter", "coil_diameter", "active_coils"],
        "bounds": [(0.05, 2), (0.25, 1.3), (2, 15)],
        "optimum": 0.01266523279,
        "x_optimum": [0.0516891, 0.356718676, 11.288910867],
    },
    "welded_beam": {
        "function": beam_cost,
        "inequalities": beam_limits,
        "variables": ["weld_thickness", "weld_length", "bar_height", "bar_thickness"],
        "bounds": [(0.1, 2), (0.1, 10), (0.1, 10), (0.1, 2)],
        "optimum": 1.724852309,
        "x_optimum": [0.2057296398, 3.4704886655, 9.0366239101, 0.2057296398],
    },
    "gear_train": {
        "function": gear_error,
        "variables": ["teeth_a", "teeth_b", "teeth_d", "teeth_f"],
        "bounds": [(12, 60)] * 4,
        "step": 1,
        "optimum": 2.700857149e-12,
        "x_optimum": [43, 16, 19, 49],
    },
    "pressure_vessel": {
        "function": vessel_cost,
        "inequalities": vessel_limits,
        "variables": ["shell_thickness", "head_thickness", "inner_radius", "length"],
        "bounds": [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2,
        "step": [0.0625, 0.0625, 0, 0],
        "optimum": 6059.714335,
        "x_optimum": [0.8125, 0.4375, 42.0984455958, 176.6365958432],
    },
    "three_bar_truss": {
        "function": truss_volume,
        "inequalities": truss_limits,
        "variables": ["outer_area", "middle_area"],
        "bounds": [(0, 1)] * 2,
        "optimum": 263.8958434,
        "x_optimum": [0.7886751347, 0.4082482902],
    },
    "speed_reducer": {
        "function": reducer_weight,
        "inequalities": reducer_limits,
        "variables": [
            "face_width",
            "tooth_module",
            "pinion_teeth",
            "shaft_1_length",
            "shaft_2_length",
            "shaft_1_diameter",
            "shaft_2_diameter",
        ],
        # Zhang et al. bound the second shaft's length by 7.8; another common version by 7.3.
        "bounds": [(2.6, 3.6), (0.7, 0.8), (17, 28), (7.3, 8.3), (7.8, 8.3), (2.9, 3.9), (5, 5.5)],
        "step": [0, 0, 1, 0, 0, 0, 0],
        "optimum": 2996.348165,
        "x_optimum": [3.5, 0.7, 17, 7.3, 7.8, 3.3502146661, 5.2866832298],
    },
}
