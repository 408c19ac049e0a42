import shlex
from dataclasses import asdict
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from napari_shapesmooth.cli.parser import build_parser, options
from napari_shapesmooth.common.settings import Reading, Settings
from napari_shapesmooth.result.command import command_line

PATHS = st.text("a -'\"$é=;", min_size=1, max_size=6).filter(lambda path: path != "--")  # which argparse drops
READINGS = st.builds(
    Reading,
    lights=st.none() | PATHS,
    pixel_size=st.sampled_from([None, "20um", "0.5 mm"]),
    invert=st.booleans(),
    crop=st.none() | st.tuples(*[st.integers(-5, 99)] * 4),
    downscale=st.integers(1, 4),
    trim=st.none() | st.tuples(st.floats(0, 5), st.floats(6, 99)),
    leave_out=st.lists(PATHS, max_size=3),
)
SETTINGS = st.builds(
    Settings,
    threshold=st.none() | st.floats(0, 1),
    method=st.sampled_from(["dense", "spline", "triogram"]),
    smoothing=st.none() | st.floats(0, 1e9),
    shading=st.booleans(),
    screening=st.booleans(),
)
PARSER = build_parser()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(PATHS, PATHS, READINGS, SETTINGS)
def test_the_command_line_parses_back_to_the_same_run(capture, masks, reading, chosen):
    report = {"inputs": {"capture": capture, "masks": masks, "reading": asdict(reading)}, "settings": asdict(chosen)}
    args = PARSER.parse_args(shlex.split(command_line(report))[1:])
    assert (args.capture, args.masks) == (Path(capture), Path(masks))
    assert (options(Reading, args), options(Settings, args)) == (reading, chosen)


def test_defaults_are_left_unsaid():
    report = {
        "inputs": {"capture": "my coin", "reading": asdict(Reading())},
        "settings": asdict(Settings(shading=False)),
    }
    assert command_line(report, "out") == "shapesmooth reconstruct 'my coin' --out out --no-shading"
