"""TIFF descriptions: heeded where they are true, kept always, and never followed to another file."""

import json
import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from tiffs import GREY, assert_pages, copy, descriptions, in_a_folder, pages_of, samples, save  # noqa: F401
from unspeck.io import FileError, read, write

STACK = samples(6, 20, 24, dtype="u2")


def ome(data="<TiffData/>", root="", order="XYCZT", **facts):
    facts = {"Type": "uint16", "SizeX": 24, "SizeY": 20, "SizeC": 1, "SizeZ": 1, "SizeT": 1} | facts
    channels = "".join(f'<Channel ID="Channel:{c}" Name="dye &amp; {c}"/>' for c in range(facts["SizeC"]))
    text = " ".join(f'{key}="{value}"' for key, value in facts.items())
    return (
        f'<OME xmlns="http://www.openmicroscopy.org/Schemas/OME/2016-06" {root}><Image ID="Image:0">'
        f'<Pixels ID="Pixels:0" DimensionOrder="{order}" PhysicalSizeX="0.65" {text}>'
        f"{channels}{data}</Pixels></Image></OME>"
    )


def plane(ifd, name=None, uuid=0, count=1, **first):
    file = f'<UUID FileName="{name}">urn:uuid:{uuid}</UUID>' if name else ""
    firsts = "".join(f' First{axis}="{place}"' for axis, place in first.items())
    return f'<TiffData IFD="{ifd}" PlaneCount="{count}"{firsts}>{file}</TiffData>'


STALE = {
    "more shape": '{"shape": [9, 20, 24]}',
    "less shape": '{"shape": [4, 20, 24]}',
    "one page": '{"shape": [20, 24]}',
    "turned": '{"shape": [6, 24, 20]}',
    "axes": '{"shape": [6, 20, 24], "axes": "YX"}',
    "truncated": '{"shape": [9, 20, 24], "truncated": true}',
    "old shape": "shape=(7, 20, 24)",
    "more images": "ImageJ=1.54\nimages=9\nslices=9\n",
    "fewer images": "ImageJ=1.54\nimages=4\nchannels=2\nslices=2\n",
    "odd counts": "ImageJ=1.54\nimages=6\nslices=4\n",
    "no counts": "ImageJ=1.54\nimages=many\n",
    "more planes": ome(SizeT=100),
    "absent pages": ome(plane(0, count=100), SizeZ=100),
    "fewer planes": ome(SizeT=4),
    "more channels": ome(SizeC=8),
    "size": ome(SizeT=6, SizeX=48),
    "type": ome(SizeT=6, Type="uint8"),
    "no planes": ome("<MetadataOnly/>", SizeT=6),
    "cut": ome(SizeT=6)[:-30],
}


@pytest.mark.parametrize("on_every_page", [False, True])
@pytest.mark.parametrize("kind", STALE)
def test_a_stale_description_loses_aloud(kind, on_every_page):
    options = {"description": STALE[kind]}
    save("a.tif", STACK, options, **options if on_every_page and kind != "one page" else {})
    result = copy("a.tif", "b.tif")
    assert result.shapes == [STACK.shape] and result.remarks
    assert_pages("b.tif", ~STACK)
    assert_array_equal(tifffile.imread("b.tif"), ~STACK)
    assert not copy("b.tif", "c.tif").remarks


@pytest.mark.parametrize("kind", ["more shape", "truncated", "more images", "more planes"])
def test_one_page_out_of_a_stack_is_sound(kind):
    save("a.tif", STACK[:1], description=STALE[kind])
    result = copy("a.tif", "b.tif")
    assert result.shapes == [(20, 24)] and result.remarks


@pytest.mark.parametrize("text", ['{"shape": [6, 20, 24]}', "ImageJ=1.54\nimages=6\nslices=6", ome(SizeZ=6)])
@pytest.mark.parametrize("place", [3, 6])
def test_a_description_hides_no_odd_page(text, place):
    pages = [*STACK[:place], samples(30, 24), *STACK[place + 1 :]]
    save("a.tif", pages, {"description": text})
    assert copy("a.tif", "b.tif").remarks
    assert_pages("b.tif", [~page for page in pages])


def test_what_is_still_true_of_a_stale_description_is_kept():
    save("a.tif", STACK, description="ImageJ=1.54\nimages=9\nslices=9\nunit=um\nspacing=2.5\n")
    copy("a.tif", "b.tif")
    assert descriptions("b.tif") == ["ImageJ=1.54\nunit=um\nspacing=2.5"]
    save("a.tif", STACK, description='{"shape": [9, 20, 24], "gain": 2}')
    copy("a.tif", "b.tif")
    assert descriptions("b.tif") == ['{"shape": [6, 20, 24], "gain": 2}']
    save("a.tif", STACK, {"description": STALE["size"]})
    copy("a.tif", "b.tif")
    assert descriptions("b.tif")[1] == STALE["size"]


def test_an_acquisition_that_stopped_early_keeps_its_channels():
    times = "".join(f'<Plane TheC="0" TheZ="0" TheT="{t}"/>' for t in range(5))
    save("a.tif", STACK, {"description": ome("<TiffData/>" + times, SizeC=2, SizeT=5)})
    assert copy("a.tif", "b.tif").shapes == [(3, 20, 24, 2)]
    (xml,) = descriptions("b.tif")
    assert 'SizeT="3"' in xml and xml.count("<Plane ") == 3 and "dye &amp; 1" in xml


@pytest.mark.parametrize(
    "text", [b"sample 7", "prøve 山".encode(), b"\xb5m", b'{"gain": 2}', b'{"shape": "round"}', b"<notes/>"]
)
@pytest.mark.parametrize("metadata", [None, {"axes": "ZYX", "gain": 3}])
def test_descriptions_keep_their_order_and_text(text, metadata):
    tags = [(270, "s", 0, "one more", True)]
    tifffile.imwrite("a.tif", STACK, description=text, metadata=metadata, extratags=tags)
    result = copy("a.tif", "b.tif")
    assert descriptions("b.tif") == descriptions("a.tif") and not (result.lost or result.remarks)
    assert text in Path("b.tif").read_bytes()


@pytest.mark.parametrize("kind", ["less shape", "turned", "fewer images", "odd counts"])
def test_a_stack_of_one_directory_outlives_its_description(kind):
    tifffile.imwrite("a.tif", STACK, truncate=True)
    tifffile.tiffcomment("a.tif", STALE[kind])
    assert copy("a.tif", "b.tif").remarks
    assert_pages("b.tif", ~STACK)


@pytest.mark.parametrize("stream", [False, True])
def test_stacks_of_one_directory_each(stream):
    with tifffile.TiffWriter("a.tif") as writer:
        for stack in (STACK, STACK[::-1]):
            writer.write(stack, truncate=True)
    assert copy("a.tif", "b.tif", stream=stream).shapes == [STACK.shape] * 2
    assert_pages("b.tif", [*~STACK, *~STACK[::-1]])


@pytest.mark.parametrize("stream", [False, True])
def test_ome_planes_in_any_order_stay_in_their_pages(stream):
    order = [4, 2, 0, 5, 1, 3]
    xml = ome("".join(plane(ifd, Z=z) for z, ifd in enumerate(order)), SizeZ=6)
    save("a.tif", STACK, {"description": xml})
    assert_array_equal(copy("a.tif", "b.tif", stream=stream).pictures[0].pixels, STACK[order])
    assert_pages("b.tif", ~STACK)
    assert_array_equal(tifffile.imread("b.tif"), ~STACK[order])


def test_ome_follows_its_pages_when_a_thumbnail_goes():
    xml = ome(plane(0) + plane(2, Z=1), SizeZ=2)
    save("a.tif", [STACK[0], (samples(5, 6), {"subfiletype": 1}), STACK[1]], {"description": xml})
    assert copy("a.tif", "b.tif").lost == ["reduced-resolution copies"]
    assert_array_equal(tifffile.imread("b.tif"), ~STACK[:2])


def test_ome_axes_folded_into_others():
    tifffile.imwrite("a.ome.tif", STACK.reshape(2, 3, 20, 24), metadata={"axes": "THYX"}, **GREY)
    assert copy("a.ome.tif", "b.tif").pictures[0].axes == "THYX"


def make_set(has_uuid=True, binary_only=False):
    """Three channels of two slices, a file each."""
    names = [f"c{c} & co.ome.tif" for c in range(3)]
    data = "".join(plane(0, name.replace("&", "&amp;"), c, 2, C=c) for c, name in enumerate(names))
    for c, name in enumerate(names):
        xml = ome(data, f'UUID="urn:uuid:{c}"' * has_uuid, "XYZCT", SizeC=3, SizeZ=2)
        if binary_only and c:
            xml = (
                xml.split("<Image")[0]
                + '<BinaryOnly MetadataFile="c0 &amp; co.ome.tif" UUID="urn:uuid:0"/></OME>'
            )
        save(name, STACK[2 * c : 2 * c + 2], {"description": xml})
    return names


@pytest.mark.parametrize("folder", [".", "out"])
@pytest.mark.parametrize("options", [{}, {"has_uuid": False}, {"binary_only": True}])
def test_a_set_stays_a_set(options, folder):
    names = make_set(**options)
    for name in names:
        result = copy(name, Path(folder, name))
        assert result.shapes == [(2, 20, 24)] and not (result.lost or result.remarks)
    assert_array_equal(tifffile.imread(Path(folder, names[0])), ~STACK.reshape(3, 2, 20, 24))


@pytest.mark.parametrize("binary_only", [False, True])
def test_a_file_of_a_set_under_another_name_stands_alone(binary_only):
    assert "set of OME files" in copy(make_set(binary_only=binary_only)[1], "b.ome.tif").lost[0]
    with tifffile.TiffFile("b.ome.tif") as tiff:
        assert_array_equal(tiff.asarray(), ~STACK[2:4])
        assert "co.ome.tif" not in tiff.ome_metadata
        assert binary_only or all(fact in tiff.ome_metadata for fact in ("0.65", "dye &amp; 1"))


def test_a_file_of_a_set_needs_no_other_and_bears_renaming():
    first, second, third = map(Path, make_set())
    first.unlink()
    third.write_bytes(b"not a TIFF")
    assert_array_equal(read(second.rename("alone.tif")).pixels, STACK[2:4])


def test_a_companion_file_is_named():
    save("a.tif", STACK, {"description": '<OME><BinaryOnly MetadataFile="a.companion.ome"/></OME>'})
    assert "a.companion.ome" in copy("a.tif", "out/a.tif").remarks
    assert descriptions("out/a.tif") == descriptions("a.tif")


def micro_manager(position):
    """One of two positions, of three frames in two channels: header, pages, index map and comments."""
    name = f"run_MMStack_Pos{position}.ome.tif"
    summary = {"MicroManagerVersion": "2", "Prefix": "run", "Frames": 3, "Channels": 2, "Positions": 2}
    text = json.dumps(summary).encode().ljust(128)
    body, index = b"", b""
    for number, pixels in enumerate(STACK + position):
        at, note = 168 + len(body), b'{"Frame": %d}\0\0' % number
        end = at + 162 + pixels.nbytes
        longs = {
            256: 24,
            257: 20,
            258: 16,
            259: 1,
            262: 1,
            273: at + 162,
            277: 1,
            278: 20,
            279: pixels.nbytes,
        }
        tags = [(code, 4, 1, value) for code, value in longs.items()]
        tags += [(282, 5, 1, end), (283, 5, 1, end), (296, 3, 1, 3), (51123, 2, len(note), end + 8)]
        after = (end + 8 + len(note)) * (number < 5)
        body += struct.pack("<H" + "HHII" * 13 + "I", 13, *np.ravel(tags), after)
        body += pixels.tobytes() + struct.pack("<II", 5000, 1) + note
        index += struct.pack("<5I", number % 2, 0, number // 2, position, at)
    end = 168 + len(body)
    head = struct.pack("<9I", 168, 54773648, end, 483765892, end + 128, 99384722, end + 138, 2355492, 128)
    blocks = struct.pack("<II120sII2sII8s", 3453623, 6, index, 347834724, 2, b"[]", 84720485, 8, b'{"a": 1}')
    Path(name).write_bytes(b"II*\0" + head + text + body + blocks)
    return name


@pytest.mark.parametrize("folder", [".", "out"])
def test_a_micro_manager_acquisition_stays_one(folder):
    names = [micro_manager(0), micro_manager(1)]
    before = tifffile.imread(names[0])
    for name in names:
        result = copy(name, Path(folder, name))
        assert result.shapes == [(3, 20, 24, 2)] and not (result.lost or result.remarks)
    with tifffile.TiffFile(Path(folder, names[1])) as tiff:
        assert tiff.series[0].shape == (3, 2, 2, 20, 24) and tiff.micromanager_metadata["Comments"] == {
            "a": 1
        }
        assert_array_equal(tiff.asarray(), ~before)


def test_micro_manager_under_another_name_stands_alone():
    micro_manager(1)
    target = "run_MMStack_Pos0_clean.ome.tif"
    assert "index map" in copy(micro_manager(0), target).lost[0]
    assert_array_equal(tifffile.imread(target), ~STACK.reshape(3, 2, 20, 24))
    assert pages_of(target, lambda page: page.tags[51123].value["Frame"]) == list(range(6))


@pytest.mark.parametrize(("count", "shape"), [(6, (3, 20, 24, 2)), (5, (5, 20, 24))])
def test_scanimage_keeps_its_header_and_loses_no_page(count, shape):
    settings = b"SI.hChannels.channelSave = [1;2]\nSI.hStackManager.framesPerSlice = 3\n\0"
    header = struct.pack("<4I", 117637889, 3, len(settings), 0) + settings
    with tifffile.TiffWriter("a.tif", bigtiff=True) as writer:
        writer.filehandle.write(header)
        for page in STACK[:count]:
            writer.write(page, software="SI.LINE_FORMAT_VERSION = 1", metadata=None)
    result = copy("a.tif", "b.tif")
    assert result.shapes == [shape] and bool(result.remarks) == (count == 5)
    assert_pages("b.tif", ~STACK[:count])
    assert Path("b.tif").read_bytes()[16:].startswith(header)


def test_metamorph_stores_its_planes_behind_one_directory():
    tags = [
        (33628, "I", 2, (0, 0), True),
        (33629, "2I", 6, (1,) * 12, True),
        (65000, "B", 99, bytes(99), True),
    ]
    tifffile.imwrite("a.stk", STACK, truncate=True, extratags=tags)
    tifffile.tiffcomment("a.stk", "exposure 10 ms")
    copy("a.stk", "b.tif")
    assert_array_equal(tifffile.imread("b.tif"), ~STACK)


@pytest.mark.parametrize(
    ("shape", "channel_axis", "axes"),
    [
        ((5, 8, 9), None, "ZYX"),
        ((2, 8, 9, 3), -1, "ZYXS"),
        ((5, 2, 8, 9), 0, "CZYX"),
        ((2, 5, 8, 9), None, "TZYX"),
    ],
)
def test_an_ome_name_gives_ome_xml(shape, channel_axis, axes):
    write("a.ome.tiff", samples(*shape), channel_axis=channel_axis)
    with tifffile.TiffFile("a.ome.tiff") as tiff:
        assert (tiff.series[0].kind, tiff.series[0].axes) == ("ome", axes)
        assert_array_equal(tiff.asarray(), samples(*shape))
    with pytest.raises(FileError, match="OME-TIFF cannot hold int64"):
        write("b.ome.tif", samples(*shape, dtype="i8"))


@pytest.mark.parametrize("stream", [False, True])
@pytest.mark.parametrize("axes", ["YXC", "YCX", "ABCYX", "CABDYX"])
def test_any_axes_go_into_ome(axes, stream):
    shape = (2, 3, 2, 5, 6, 7)[-len(axes) :]
    tifffile.imwrite("a.tif", samples(*shape), metadata={"axes": axes}, **GREY)
    result = copy("a.tif", "b.ome.tif", stream=stream)
    expected, found = ~np.asarray(result.pictures[0].image), read("b.ome.tif").pixels
    assert_array_equal(found.reshape(-1, *found.shape[-3:]), expected.reshape(-1, *expected.shape[-3:]))
    assert bool(result.lost) == (len(axes) > 5)


def test_the_voxel_size_goes_from_imagej_to_ome():
    metadata = {"axes": "TZYX", "unit": "\\u00B5m", "spacing": 2.5, "finterval": 3}
    tifffile.imwrite("a.tif", STACK.reshape(2, 3, 20, 24), imagej=True, resolution=(4, 2), metadata=metadata)
    space = {"X": (0.25, "µm"), "Y": (0.5, "µm"), "Z": (2.5, "µm")}
    assert copy("a.tif", "b.ome.tif").pictures[0].native.spacing() == space | {"T": (3, "sec")}
    assert copy("b.ome.tif", "c.tif").pictures[0].native.spacing() == space | {"T": (3, "s")}
    assert descriptions("b.ome.tif")[1:] == descriptions("a.tif")


@pytest.mark.parametrize("compression", [None, "lzw"])
def test_lsm_has_its_axes_between_thumbnails(compression):
    info = np.zeros(1, tifffile.TIFF.CZ_LSMINFO)
    sizes = {"DimensionX": 24, "DimensionY": 20, "DimensionZ": 2, "DimensionChannels": 3, "DimensionTime": 1}
    for key, value in (sizes | {"MagicNumber": 67127628, "StructureSize": info.nbytes}).items():
        info[key] = value
    stack, thumbnail = STACK.reshape(2, 3, 20, 24), (samples(3, 8, 8), {"subfiletype": 1})
    first = {"extratags": [(34412, "B", info.nbytes, info.tobytes())]}
    pages = [stack[0], thumbnail, stack[1], thumbnail]
    save("a.lsm", pages, first, planarconfig="separate", compression=compression, **GREY)
    assert copy("a.lsm", "b.tif").lost == ["reduced-resolution copies", "tag CZ_LSMINFO"]
    with tifffile.TiffFile("b.tif") as tiff:
        assert tiff.series[0].axes == "ZCYX"
        assert_array_equal(tiff.asarray(), ~stack)
