"""The virtual lamp on 2 megapixels against Matplotlib's hill shading, and the colour of 48 x 24 megapixels."""

import tempfile
import time
from pathlib import Path

from matplotlib.colors import LightSource
from PIL import Image

from napari_shapesmooth import read_capture
from napari_shapesmooth.analysis.virtual_lamp import VirtualLamp
from napari_shapesmooth.geometry.height_map import HeightMap
from napari_shapesmooth.shading.colour import surface_colour
from napari_shapesmooth.shading.model import ImageModel

from .peers import best_time, print_ratio
from .saving import full_size_result


def main() -> None:
    result, azimuths = full_size_result(), range(0, 360, 15)
    height, colour = 0.2 * result.height[:1250, :1600], result.colour[:1250, :1600]
    lamp = VirtualLamp(HeightMap(height, result.camera, colour=colour))
    lamp.render(0, 20)
    ours = best_time(lambda: [lamp.render(azimuth, 20).shape for azimuth in azimuths])[0] / len(azimuths)
    theirs = best_time(lambda: LightSource(0, 20).hillshade(height))[0]
    print(f"The lamp redraws 2 MP, in colour with shadows, {1 / ours:.0f} times a second (target: 10)")
    print_ratio("One redraw", ours, "Matplotlib's hillshade, grey and without shadows", theirs, "none")

    with tempfile.TemporaryDirectory() as folder:
        first, *others = (Path(folder, name) for name in result.names)
        Image.fromarray(result.colour).save(first, quality=92)
        for other in others:
            other.hardlink_to(first)
        images = read_capture(folder).images
        known = (result.masks, ImageModel.ideal(result.frame), result.height, range(len(images)))
        start = time.process_time()
        ours = best_time(lambda: surface_colour(images, *known), repeats=1)[0]
        print(f"The colour takes {time.process_time() - start:.1f} s of CPU")
        theirs = len(images) * best_time(lambda: Image.open(first).load())[0]
    print_ratio("The colour of 48 x 24 MP", ours, "Pillow decoding all 48", theirs, "a small part of 8 x")


if __name__ == "__main__":
    main()
