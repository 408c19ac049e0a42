"""Readers of PTM and RTI files, written from the formats' descriptions. They share nothing with the package."""

from math import acos, atan2, cos, pi, sin, sqrt

import numpy as np


def ptm_terms(light):
    u, v = light[:2]
    return np.array([u**2, v**2, u * v, u, v, 1])


def hsh_terms(light):
    """Gautron's harmonics, as the RTI format has them, of the polar angle and the azimuth."""
    c = cos(acos(light[2]))
    phi = atan2(light[1], light[0])
    return np.array(
        [
            1 / sqrt(2 * pi),
            sqrt(6 / pi) * cos(phi) * sqrt(c - c * c),
            sqrt(3 / (2 * pi)) * (2 * c - 1),
            sqrt(6 / pi) * sin(phi) * sqrt(c - c * c),
            sqrt(30 / pi) * cos(2 * phi) * (c * c - c),
            sqrt(30 / pi) * cos(phi) * (2 * c - 1) * sqrt(c - c * c),
            sqrt(5 / (2 * pi)) * (1 - 6 * c + 6 * c * c),
            sqrt(30 / pi) * sin(phi) * (2 * c - 1) * sqrt(c - c * c),
            sqrt(30 / pi) * sin(2 * phi) * (c * c - c),
        ]
    )


def read_ptm(path):
    """The (row, column, channel, term) coefficients, for values from 0 to 1."""
    version, kind, width, height, scales, biases, data = path.read_bytes().split(b"\n", 6)
    assert (version, kind) == (b"PTM_1.2", b"PTM_FORMAT_RGB")
    stored = np.frombuffer(data, np.uint8).reshape(3, int(height), int(width), 6)
    values = (stored - np.array([int(word) for word in biases.split()])) * [float(word) for word in scales.split()]
    return np.moveaxis(values, 0, 2)[::-1] / 255


def read_rti(path):
    with path.open("rb") as file:
        line = file.readline()
        assert line == b"#HSH1.2\n"
        while line.startswith(b"#"):
            line = file.readline()
        width, height, channels = map(int, file.readline().split())
        terms, _, size = map(int, file.readline().split())
        assert (int(line), channels, size) == (3, 3, 1)
        scale, bias = np.frombuffer(file.read(8 * terms), "<f4").reshape(2, terms)
        return np.frombuffer(file.read(), np.uint8).reshape(height, width, 3, terms) / 255 * scale + bias


READERS = {"ptm": (read_ptm, ptm_terms), "rti": (read_rti, hsh_terms)}
