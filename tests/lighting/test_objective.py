"""The objective against independent answers: finite differences, a dense solve, and the kernels of the same model."""

from dataclasses import replace

import numpy as np
import pytest

from napari_shapesmooth import Camera, Lights
from napari_shapesmooth.geometry.frame import Frame
from napari_shapesmooth.lighting.elimination import LOCAL, dense, eliminate
from napari_shapesmooth.lighting.prediction import Prediction
from napari_shapesmooth.lighting.sampling import PixelSample
from napari_shapesmooth.lighting.terms import OBJECTIVE, Evidence
from napari_shapesmooth.lighting.terms.shadow_ends import ShadowEnds
from napari_shapesmooth.lighting.unknowns import PIXEL, Unknowns
from napari_shapesmooth.shading.interreflection import Surroundings
from napari_shapesmooth.shading.model import ImageModel
from napari_shapesmooth.shading.response import Decoding
from napari_shapesmooth.shading.stack import LEVELS, Stack
from napari_shapesmooth.shadows.photometry import Photometry, ShadowPrior

SHAPE = (4, 5)
PIXELS = 20
STEP = 1e-6


def uneven_model(lamps):
    """A model of which no part is at its ideal value."""
    rng = np.random.default_rng(1)
    lights = Lights.from_angles(np.arange(lamps) * 137.5, np.linspace(20, 70, lamps))
    ideal = ImageModel.ideal(Frame.build(SHAPE, lights, Camera(centre=(1, 2.5))), field_terms=5)
    return replace(
        ideal,
        nearness=rng.uniform(0.1, 0.3, lamps),
        room=rng.uniform(0.01, 0.03, lamps),
        black=rng.uniform(0, 0.01, lamps),
        aims=rng.normal(0, 0.1, (lamps, 2)),
        shine=rng.normal(0, 0.1, lamps),
        fields=rng.normal(0, 0.05, (lamps, 5)),
        profile=np.array([0.2, 0.04, 0.02]),
        stray=0.1,
        interreflection=0.3,
        width=0.3,
        slant=np.array([0.2, 0.1]),
        retro=0.1,
        convergence=0.1,
        obliquity=np.array([0.03, -0.02]),
        curve=np.array([0.05, 0.1, 0.2, -0.1]),
    )


def scene(model, exact=False):
    """Unknowns, and the evidence that they would give, with a fifth of the values in shadow."""
    rng = np.random.default_rng(2)
    shape = (PIXELS, len(model))
    pixels = rng.uniform([-0.4, -0.4, -1.4, -3, 2.5], [0.4, 0.4, -1, -1.5, 2.8], (PIXELS, 5))
    rows, columns = np.indices(SHAPE).reshape(2, -1)
    lit = rng.random(shape) > 0.2
    sample = PixelSample(
        values=np.zeros(shape),
        chances=np.where(lit, 0.99, 0.01),
        indirect=rng.uniform(0, 0.1, shape),
        openness=rng.uniform(0.7, 1, PIXELS),
        kinds=np.arange(PIXELS) % 2,
        places=model.places(model.given, rows, columns, rng.normal(0, 0.2, PIXELS)).astype(float),
        slopes=pixels[:, :2].T + rng.normal(0, 0.02, (2, PIXELS)),
        start=pixels,
        exact=exact,
    )
    unknowns = Unknowns.of(model, pixels)
    surface = {"scale": 0.1, "stretch": 0.05, "form": 0.01, "bow": 0.02, "paleness": -1}
    unknowns = replace(unknowns, vector=unknowns.vector + unknowns.layout.vector(surface))
    predicted = Prediction(unknowns, sample)
    light = predicted.ambient + predicted.black + lit * predicted.direct
    sample = replace(sample, values=model.response.values(light) * rng.normal(1, 0.005, shape))
    lamps = np.arange(12) % len(model)
    reaches = 0.2 * model.directions[lamps, :2].T + rng.normal(0, 0.01, (2, 12))
    heights = rng.uniform(0.05, 0.1, (3, 12))
    ends = ShadowEnds(lamps, np.ones(12), rng.uniform(-0.5, 0.5, (3, 12)), reaches, *heights, 0.01)
    return unknowns, Evidence(sample, ends)


def written_out(rows, unknowns):
    """A term's whole Jacobian, by the vector and then by each pixel's unknowns, as `Residuals` describes it."""
    layout = unknowns.layout
    matrix = np.zeros((rows.residuals.size, layout.size + unknowns.pixels.size))
    for row, place in enumerate(np.ndindex(rows.residuals.shape)):
        for name, parts in rows.jacobian.items():
            if name in PIXEL:
                columns = layout.size + LOCAL * place[0] + np.arange(LOCAL)[PIXEL[name]]
            elif name in layout.own:
                columns = layout.indices(name)[place[1] if rows.of_pixels else rows.lamps[row]]
            else:
                columns = layout.indices(name)
            matrix[row, columns] = [np.broadcast_to(part, rows.residuals.shape)[place] for part in parts]
    return matrix


def nudged(unknowns, change):
    size = unknowns.layout.size
    pixels = unknowns.pixels + change[size:].reshape(unknowns.pixels.shape)
    return replace(unknowns, vector=unknowns.vector + change[:size], pixels=pixels)


@pytest.mark.parametrize(
    ("name", "decoding"),
    [*((name, Decoding.AS_READ) for name in OBJECTIVE), *(("photographs", other) for other in list(Decoding)[1:])],
)
def test_each_terms_jacobian_is_its_finite_difference(name, decoding):
    term = OBJECTIVE[name]
    scenes = [scene(replace(uneven_model(5), decoding=decoding), exact) for exact in (False, True)]
    scenes = [(unknowns, evidence) for unknowns, evidence in scenes if term(unknowns, evidence) is not None]
    assert scenes
    for unknowns, evidence in scenes[: 1 if name == "photographs" else 2]:
        analytic = written_out(term(unknowns, evidence), unknowns)
        for column, change in enumerate(STEP * np.eye(analytic.shape[1])):
            ahead = term(nudged(unknowns, change), evidence).residuals
            behind = term(nudged(unknowns, -change), evidence).residuals
            numeric = (ahead - behind).ravel() / (2 * STEP)
            np.testing.assert_allclose(analytic[:, column], numeric, rtol=1e-3, atol=1e-4, err_msg=f"column {column}")


@pytest.mark.parametrize("exact", [False, True])
def test_the_elimination_takes_the_step_of_a_dense_solve(exact):
    unknowns, evidence = scene(uneven_model(7), exact)
    layout = unknowns.layout
    terms = [rows for term in OBJECTIVE.values() if (rows := term(unknowns, evidence)) and rows.of_pixels]
    damping = np.arange(1.0, 6)
    weights = np.concatenate([np.broadcast_to(rows.weights, rows.residuals.shape).ravel() for rows in terms])
    jacobian = np.vstack([written_out(rows, unknowns) for rows in terms]) * weights[:, None]
    residuals = np.concatenate([rows.residuals.ravel() for rows in terms]) * weights
    prior = np.diag(np.append(np.full(layout.size, 10.0), np.tile(damping, PIXELS)))
    expected = -np.linalg.solve(jacobian.T @ jacobian + prior, jacobian.T @ residuals)

    reduced = eliminate(terms, layout, damping)
    step = -np.linalg.solve(reduced.matrix + 10 * np.eye(layout.size), reduced.gradient)
    np.testing.assert_allclose(np.append(step, reduced.pixel_steps(step)), expected, atol=1e-8)


def test_a_term_without_pixels_is_laid_out_in_the_vector():
    unknowns, evidence = scene(uneven_model(5))
    rows = OBJECTIVE["shadow ends"](unknowns, evidence)
    expected = written_out(rows, unknowns)[:, : unknowns.layout.size] * rows.weights[:, None]
    np.testing.assert_allclose(dense(rows, unknowns.layout), expected)


def test_the_kernels_find_the_slopes_that_the_fit_predicted_from():
    model = uneven_model(30)
    unknowns, evidence = scene(model)
    rows, columns = np.indices(SHAPE).reshape(2, -1)
    places = model.places(model.given, rows, columns, np.zeros(PIXELS))
    sample = replace(evidence.sample, places=places, indirect=np.zeros((PIXELS, 30)), openness=np.ones(PIXELS))
    predicted = Prediction(Unknowns.of(model, unknowns.pixels), sample)
    values = model.response.values(predicted.direct + predicted.ambient + predicted.black)
    stack = Stack(np.uint16((LEVELS - 1) * np.sqrt(values.T / 2)).reshape(30, *SHAPE), np.full(30, 2.0))
    nothing = np.zeros(SHAPE, np.float32)
    chances = np.full(stack.codes.shape, 250, np.uint8)
    prior = ShadowPrior(chances, nothing, nothing, sample.kinds.reshape(SHAPE), Surroundings.open(chances.shape))
    slopes = Photometry(stack, model.given, model, prior, 0.4).segment().materials.slopes
    assert np.abs(slopes.reshape(2, -1).T - unknowns.pixels[:, :2]).mean() < 0.01
