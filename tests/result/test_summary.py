from dataclasses import replace

import numpy as np

from napari_shapesmooth.result.summary import describe


def test_the_summary_names_the_worst_photograph_and_those_left_out(tiny_result):
    photographs = tiny_result.report["quality"]["photographs"]
    photographs[1] |= {"shadow_agreement": 0.1, "used": False}
    photographs[3] |= {"shadow_agreement": 0.75}
    lines = describe(tiny_result)
    assert lines["Photographs"] == "6 of 64 x 48 pixels (3.2 x 2.4 mm)"
    assert lines["Shadow agreement"] == "90.0% (lowest: light04.png, 75.0%)"
    assert lines["Left out"].startswith("light02.png")
    assert lines["Uncertainty"].startswith("0.01 mm")
    assert lines["Next lamp"].startswith("azimuth 40, elevation 15")


def test_what_was_not_measured_is_left_out(tiny_result):
    unknown = [{"name": name, "shadow_agreement": None, "used": True} for name in tiny_result.names]
    quality = {"shadow_agreement": None, "median_uncertainty": None, "photographs": unknown}
    tiny_result.report.update(quality=quality, next_lamp=None)
    assert list(describe(tiny_result)) == ["Photographs", "Relief"]


def test_the_lamps_the_scale_and_a_backdrop(tiny_result):
    tiny_result.report["lighting"] = {"source": "sphere", "fitted": True, "table": False, "scale_from": "the lamps"}
    tiny_result.report["quality"]["scale_uncertainty"] = 0.025
    measured = np.indices((48, 64))[0] >= 12
    lines = describe(replace(tiny_result, height=np.where(measured, 1.0, -9), measured=measured))
    assert lines["Lamps"] == "from the sphere, then fitted; no flat ground was found"
    assert lines["Height scale"] == "within about 2.5% (the lamps)"
    assert (lines["Relief"], lines["Measured"][:5]) == ("1 to 1 mm", "75.0%")
