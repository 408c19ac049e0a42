"""How well ``uncertainty.tif`` ranks the true error: ``python -m benchmarks.accuracy.public RESULTS TRUTHS``.

RESULTS holds a result for each public scene, and TRUTHS a folder of the same name with its ``truth.npz``.
"""

import sys
from pathlib import Path

import numpy as np
from scipy import stats

import napari_shapesmooth as ss


def main(results, truths):
    correlations = []
    for folder in sorted(Path(results).iterdir()):
        result, truth = ss.read_result(folder), np.load(Path(truths) / folder.name / "truth.npz")
        errors, expected = (result.height + truth["depth"])[truth["inside"]], result.uncertainty[truth["inside"]]
        errors = abs(errors - np.median(errors))
        correlations.append(stats.spearmanr(expected, errors).statistic)
        print(
            f"{folder.name}: rank correlation {correlations[-1]:.2f}, {expected.mean() / errors.mean():.1f} x the error"
        )
    print(f"Mean rank correlation {np.mean(correlations):.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
