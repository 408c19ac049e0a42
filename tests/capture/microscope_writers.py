"""Writers of microscopes' files. Each takes a (T, C, row, column) array, with pixels of 0.25 um.

CZI, MRC, DM and Zarr are written by their own libraries. No library writes ND2 or LIF, so those are stand-ins that
hold only what the readers ask for.
"""

import struct
from unittest import mock

import numpy as np
import pytest


def write_czi(path, planes):
    czi = pytest.importorskip("pylibCZIrw.czi")
    with czi.create_czi(str(path), compression_options="zstd0:ExplicitLevel=1") as file:
        for t, c in np.ndindex(planes.shape[:2]):
            file.write(np.atleast_3d(planes[t, c])[..., ::-1].copy(), plane={"T": t, "C": c})
        file.write_metadata(scale_x=0.25e-6, scale_y=0.25e-6)


def write_mrc(path, planes):
    with pytest.importorskip("mrcfile").new(path, planes[:, 0]) as file:
        file.voxel_size = 2500


def write_dm(path, planes):
    utilities = pytest.importorskip("nionswift_plugin.DM_IO.dm3_image_utils")
    from nion.data.Calibration import Calibration
    from nion.data.DataAndMetadata import DataDescriptor, new_data_and_metadata

    data = planes[:, 0] if len(planes) > 1 else planes[0, 0]
    steps = [Calibration(), Calibration(0, 250, "nm"), Calibration(0, 250, "nm")][-data.ndim :]
    described = new_data_and_metadata(data, None, steps, data_descriptor=DataDescriptor(data.ndim == 3, 0, 2))
    with path.open("wb") as file:
        utilities.save_image(described, file, int(path.suffix[-1]))


def write_dm_pictures(path, thumbnail, pictures):
    """One file with several pictures, as DigitalMicrograph saves the signals of one scan."""
    parser = pytest.importorskip("nionswift_plugin.DM_IO.parse_dm3")
    with mock.patch.object(parser, "dm_write_header") as withheld:
        for planes in (thumbnail, *pictures):
            write_dm(path, planes)
    images = [call.args[2]["ImageList"][0] for call in withheld.call_args_list]
    with path.open("wb") as file:
        parser.dm_write_header(file, int(path.suffix[-1]), {"ImageList": images, "Thumbnails": [{"ImageIndex": 0}]})


def write_zarr(path, planes, version=3):
    group = pytest.importorskip("zarr").open_group(path, mode="w", zarr_format=version)
    levels = []
    for step in (1, 2):
        group.create_array(f"s{step}", data=planes[..., ::step, ::step])
        change = {"type": "scale", "scale": [1, 1, 0.25 * step, 0.25 * step]}
        levels.append({"path": f"s{step}", "coordinateTransformations": [change]})
    axes = [{"name": "t"}, {"name": "c"}, *({"name": name, "unit": "micrometer"} for name in "yx")]
    about = {"multiscales": [{"axes": axes, "datasets": levels}]}
    group.attrs.update({"ome": about} if version == 3 else about)


def _as_leica_stores(planes):
    """The bytes, the bytes to a step along each axis, and each channel's tag and first byte.

    A colour camera's pixels are blue, green and red, and its rows are filled up to a multiple of four bytes.
    """
    if planes.ndim == 4:
        planes = np.ascontiguousarray(planes)
        return planes.tobytes(), planes.strides, [(0, c * planes.strides[1]) for c in range(planes.shape[1])]
    rows = np.ascontiguousarray(planes[..., ::-1]).reshape(*planes.shape[:3], -1).view(np.uint8)
    rows = np.pad(rows, [(0, 0)] * 3 + [(0, -rows.shape[3] % 4)])
    channels = [(3 - c, c * planes.itemsize) for c in range(3)]
    return rows.tobytes(), (*rows.strides[:3], 3 * planes.itemsize), channels


def write_lif(path, *scenes):
    pytest.importorskip("liffile")
    elements = []
    blocks = b""
    for k, planes in enumerate(scenes):
        stored, strides, tags = _as_leica_stores(planes)
        bits = 8 * planes.itemsize
        channels = "".join(
            f'<ChannelDescription DataType="0" ChannelTag="{tag}" Resolution="{bits}" NameOfMeasuredQuantity="" '
            f'Min="0" Max="{2**bits - 1}" Unit="" LUTName="{("Gray", "Red", "Green", "Blue")[tag]}" IsLUTInverted="0" '
            f'BytesInc="{first}" BitInc="0"/>'
            for tag, first in tags
        )
        dimensions = "".join(
            f'<DimensionDescription DimID="{code}" NumberOfElements="{planes.shape[axis]}" Origin="0" Unit="m" '
            f'Length="{0.25e-6 * (planes.shape[axis] - 1)}" BytesInc="{strides[axis]}" BitInc="0"/>'
            for code, axis in ((1, 3), (2, 2), (4, 0))
        )
        elements.append(
            f'<Element Name="Image{k}"><Data><Image><ImageDescription><Channels>{channels}</Channels><Dimensions>'
            f"{dimensions}</Dimensions></ImageDescription></Image></Data>"
            f'<Memory Size="{len(stored)}" MemoryBlockID="M{k}"/></Element>'
        )
        blocks += struct.pack("<IIBQBI", 0x70, 18, 0x2A, len(stored), 0x2A, 2) + f"M{k}".encode("utf-16-le")
        blocks += stored
    project = f'<Element Name="Project"><Children>{"".join(elements)}</Children></Element>'
    xml = f'<LMSDataContainerHeader Version="2">{project}</LMSDataContainerHeader>'
    path.write_bytes(struct.pack("<IIBI", 0x70, 2 * len(xml) + 5, 0x2A, len(xml)) + xml.encode("utf-16-le") + blocks)


def _variant(name, value):
    """One item of an ND2's metadata."""
    label = bytes([len(name) + 1]) + f"{name}\0".encode("utf-16-le")
    if isinstance(value, dict):
        items = b"".join(_variant(*item) for item in value.items())
        return (
            b"\x0b"
            + label
            + struct.pack("<IQ", len(value), len(label) + 13 + len(items))
            + items
            + bytes(8 * len(value))
        )
    code, layout = {bool: (1, "<?"), int: (2, "<i"), float: (6, "<d")}[type(value)]
    return bytes([code]) + label + struct.pack(layout, value)


def write_nd2(path, planes):
    pytest.importorskip("nd2")
    times, channels, rows, columns = planes.shape
    form = {"uiWidth": columns, "uiHeight": rows, "uiWidthBytes": 2 * columns * channels, "uiComp": channels}
    form |= {"uiBpcInMemory": 16, "uiBpcSignificant": 16, "uiSequenceCount": times}
    channel = {"uiCompCount": 1, "pFluorescentProbe": {"m_uiColor": 0}}
    colours = {"uiCount": channels, "sPlaneNew": {f"a{c}": channel for c in range(channels)}}
    picture = {"bCalibrated": True, "dCalibration": 0.25, "sPicturePlanes": colours}
    loop = {"eType": 1, "uLoopPars": {"uiCount": times, "dStart": 0.0, "dPeriod": 1.0, "dDuration": 0.0}}
    chunks = {
        b"ImageAttributesLV!": _variant("SLxImageAttributes", form),
        b"ImageMetadataSeqLV|0!": _variant("SLxPictureMetadata", picture),
        b"ImageMetadataLV!": _variant("SLxExperiment", loop),
        **{b"ImageDataSeq|%d!" % t: bytes(8) + np.moveaxis(planes[t], 0, -1).tobytes() for t in range(times)},
    }

    def chunk(name, data, room):
        return struct.pack("<IIQ", 0x0ABECEDA, room, len(data)) + name.ljust(room, b"\0") + data

    content = chunk(b"ND2 FILE SIGNATURE CHUNK NAME01!", b"Ver3.0".ljust(64, b"\0"), 32)
    index = b""
    for name, data in chunks.items():
        index += name + struct.pack("<QQ", len(content), len(data))
        content += chunk(name, data, 4072)
    index += b"ND2 CHUNK MAP SIGNATURE 0000001!" + struct.pack("<Q", len(content))
    path.write_bytes(content + chunk(b"ND2 FILEMAP SIGNATURE NAME 0001!", index, 32))


WRITERS = {
    "czi": write_czi,
    "nd2": write_nd2,
    "lif": write_lif,
    "mrc": write_mrc,
    "dm3": write_dm,
    "dm4": write_dm,
    "ome.zarr": write_zarr,
    "zarr": lambda path, planes: write_zarr(path, planes, 2),
}
