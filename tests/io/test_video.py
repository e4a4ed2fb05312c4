"""Videos that PyAV wrote, opened afterwards by PyAV."""

import struct
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image

import unspeck
from commands import files, records, run, samples
from unspeck.io import FileError, LossWarning, _files, _stream, read, write
from unspeck.io._options import Options
from unspeck.io._video._planes import Planes

pytestmark = pytest.mark.usefixtures("in_tmp_path")

TAGS = {"color_range": 1, "colorspace": 9, "color_primaries": 9, "color_trc": 16}


def save(
    name, codec="ffv1", pixel_format="yuv420p", size=(34, 50), times=range(0, 240, 40), more=None, **settings
):
    """Random frames, at `times` in milliseconds. `more` may add streams, and return their packets."""
    with av.open(name, "w") as container:
        stream = container.add_stream(
            codec, 25, settings, time_base=Fraction(1, 25 if ".avi" in name else 1000)
        )
        stream.height, stream.width, stream.pix_fmt = *size, pixel_format
        packets = more(container, stream) if more else []
        for time in times:
            frame = av.VideoFrame.from_ndarray(
                samples(*size, 4, dtype="u2", top=65535, seed=time), "rgba64le"
            )
            frame = frame.reformat(format=pixel_format)
            frame.pts, frame.time_base = time, Fraction(1, 1000)
            container.mux(stream.encode(frame))
        container.mux([*stream.encode(), *packets])


def decoded(name):
    with av.open(name) as container:
        return list(container.decode(video=0))


def planes(name):
    """A stack for each plane of a planar format."""
    frames = decoded(name)
    dtype = "u1" if frames[0].format.components[0].bits == 8 else "<u2"
    rows = [
        [np.frombuffer(p, dtype).reshape(p.height, -1)[:, : p.width] for p in each.planes] for each in frames
    ]
    return [np.stack(stack) for stack in zip(*rows, strict=True)]


def arrays(name, pixel_format):
    return np.stack([frame.to_ndarray(format=pixel_format) for frame in decoded(name)])


def stream_small(monkeypatch):
    monkeypatch.setattr(_stream, "STREAM_ABOVE", 0)
    monkeypatch.setattr(_stream, "SLAB", 1000)


@pytest.mark.parametrize("is_streamed", [False, True])
@pytest.mark.parametrize(
    ("name", "codec", "pixel_format", "size"),
    [
        ("a.mkv", "ffv1", "yuv420p", (33, 51)),
        ("a.avi", "rawvideo", "yuv410p", (35, 53)),
        ("a.mkv", "ffv1", "yuv422p10le", (34, 50)),
        ("a.mkv", "ffv1", "yuva420p", (34, 50)),
        ("a.mkv", "ffv1", "gray16le", (5, 3)),
        ("a.mkv", "ffv1", "gbrp12le", (34, 50)),
        ("a.mp4", "libx264", "yuv420p", (34, 50)),
        ("a.avi", "mjpeg", "yuvj422p", (34, 50)),
    ],
)
def test_planes_are_filtered_as_stored(name, codec, pixel_format, size, is_streamed, monkeypatch):
    if is_streamed:
        stream_small(monkeypatch)
    save(name, codec, pixel_format, size, range(0, 440, 40))
    output = run(f"median {name} -o out/ --size 3,3,3 --masks masks --report report.jsonl")
    assert "not carried over" not in output and files("out") == ["a.mkv"]
    before, after = planes(name), planes("out/a.mkv")
    expected = [unspeck.median(each, size=(3, 3, 3), channel_axis=None) for each in before[:3]] + before[3:]
    for new, wanted in zip(after, expected, strict=True):
        assert_array_equal(new, wanted, strict=True)
    assert decoded("out/a.mkv")[0].color_range == decoded(name)[0].color_range
    with tifffile.TiffFile("masks/a.mkv.tif") as masks:
        assert (
            records()[0]["pixels_changed"]
            == sum(np.count_nonzero(each.asarray()) for each in masks.series)
            > 0
        )


@pytest.mark.parametrize(
    ("name", "codec", "stored", "seen"),
    [
        ("a.avi", "rawvideo", "bgr24", "rgb24"),
        ("a.mov", "png", "rgba", "rgba"),
        ("a.mov", "png", "rgb48be", "rgb48le"),
        ("a.mov", "png", "gray16be", "gray16le"),
        ("a.mov", "png", "ya8", "rgba"),
        ("a.avi", "rawvideo", "yuyv422", "yuyv422"),
        ("a.nut", "rawvideo", "nv12", "nv12"),
    ],
)
def test_packed_samples_pass_exactly(name, codec, stored, seen):
    save(name, codec, stored)
    run(f"median {name} -o b.mkv --size 1")
    assert_array_equal(arrays("b.mkv", seen), arrays(name, seen), strict=True)


def test_a_grey_palette_stored_bottom_up_is_grey():
    """As ImageJ writes it."""
    frames, ramp = samples(3, 18, 20), np.repeat(np.arange(256, dtype="u1"), 4).reshape(256, 4)
    with av.open("a.avi", "w") as container:
        stream = container.add_stream("rawvideo", 25, width=20, height=18, pix_fmt="pal8")
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray((frame, ramp), "pal8")))
    data = Path("a.avi").read_bytes()
    Path("a.avi").write_bytes(data.replace(struct.pack("<2i", 20, -18), struct.pack("<2i", 20, 18)))
    assert_array_equal(read("a.avi").pixels, frames[:, ::-1], strict=True)


def dressed(container, stream):
    for name, value in TAGS.items():
        setattr(stream.codec_context, name, value)
    stream.codec_context.sample_aspect_ratio = Fraction(4, 3)
    stream.set_display_rotation(90)
    container.metadata["title"] = "Zoë's cells"
    container.set_chapters(
        [{"id": 1, "start": 0, "end": 200, "time_base": Fraction(1, 1000), "metadata": {"title": "One"}}]
    )
    audio = container.add_stream("aac", 8000, layout="mono")
    audio.metadata["language"] = "fin"
    sound = av.AudioFrame.from_ndarray(np.sin(np.arange(4096, dtype="f4"))[None], "fltp", "mono")
    sound.sample_rate, sound.pts = 8000, 0
    return [*audio.encode(sound), *audio.encode()]


def packets(name, **stream):
    with av.open(name) as container:
        return [
            (float(each.pts * each.time_base), bytes(each)) for each in container.demux(**stream) if each.size
        ]


@pytest.mark.parametrize("output", ["b.mkv", "b.mov", "b.mp4"])
def test_times_sound_and_tags_are_kept(output):
    times = [0, 40, 50, 170, 200, 333]
    save("a.mp4", "libx264", times=times, more=dressed)
    said = run(f"median a.mp4 -o {output}")
    assert ("H.264 is lossy" in said) == (output != "b.mkv")
    assert ("not carried" in said) == ("mkv: the shape of the pixels\n" in said) == (output == "b.mkv")
    frames = decoded(output)
    assert_allclose([1000 * each.time for each in frames], times, atol=0.5)
    assert frames[0].rotation == 90
    assert {name: getattr(frames[0], name) for name in TAGS} == TAGS
    assert packets(output, audio=0) == packets("a.mp4", audio=0)
    with av.open(output) as container:
        assert container.metadata["title"] == "Zoë's cells" and container.streams.audio[0].language == "fin"
        assert container.streams.video[0].sample_aspect_ratio == Fraction(4, 3) or output == "b.mkv"
        assert container.chapters()[0]["metadata"]["title"] == "One"


def test_what_a_container_cannot_hold_is_named():
    save("a.mp4", "libx264", times=[0, 40, 130, 170], more=dressed)
    said = run("median a.mp4 -o b.avi")
    assert all(name in said for name in ("exact times", "colour tags", "rotation", "chapters")), said
    said = run("median a.mp4 -o b.webm")
    assert "VP9 is lossy" in said and "the audio stream 1 (aac)" in said


def test_further_streams_are_copied():
    def more(container, _stream):
        second = container.add_stream("ffv1", 25, width=16, height=16)
        text = container.add_mux_stream("subrip", time_base=Fraction(1, 1000))
        container.add_attachment("notes.txt", "text/plain", b"notes")
        line = av.Packet(b"Hello")
        line.stream, line.pts, line.dts, line.duration, line.time_base = text, 80, 80, 99, Fraction(1, 1000)
        return [*second.encode(av.VideoFrame.from_ndarray(samples(16, 16, 3))), line]

    save("a.mkv", more=more)
    before = packets("a.mkv", video=1)
    said = run("median a.mkv -o a.mkv --overwrite")
    assert "only number 0 is filtered" in said and "not carried" not in said
    assert packets("a.mkv", video=1) == before and packets("a.mkv", subtitles=0) == [(0.08, b"Hello")]
    with av.open("a.mkv") as container:
        assert container.streams.attachments[0].data == b"notes"


def test_frames_too_close_for_matroska():
    with av.open("a.nut", "w") as container:
        stream = container.add_stream("ffv1", 5000, width=16, height=16)
        for _ in range(5):
            container.mux(stream.encode(av.VideoFrame.from_ndarray(samples(16, 16, 3))))
    assert "use .nut" in run("median a.nut -o b.mkv", 1)
    run("median a.nut -o b.nut")
    assert [each.pts * each.time_base * 5000 for each in decoded("b.nut")] == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("name", ["a.mp4", "a.avi", "a.m2ts"])
def test_frames_come_in_any_order_without_decoding_from_the_start(name, monkeypatch):
    stream_small(monkeypatch)
    save(name, "libx264", size=(16, 16), times=range(0, 4800, 40), g="10")
    luma, split, count = planes(name)[0], Planes.split, []
    lazy = _files.read(Path(name), Options(stream=True))[0].pixels
    monkeypatch.setattr(Planes, "split", lambda *arguments: count.append(1) or split(*arguments))
    for number in (100, 20, 70, 119, 0):
        assert_array_equal(_stream.loaded(lazy[number]), luma[number])
    assert len(count) < 100 or name != "a.mp4"  # Only some containers seek exactly.
    count.clear()
    for start in range(0, 120, 3):
        part = slice(max(start - 3, 0), start + 6)
        assert_array_equal(_stream.loaded(lazy[part]), luma[part])
    assert len(count) <= 130


@pytest.mark.parametrize("is_streamed", [False, True])
def test_to_tiff_in_colour(is_streamed, monkeypatch):
    if is_streamed:
        stream_small(monkeypatch)
    colour = np.full((7, 32, 32, 3), (200, 60, 30), "u1")
    write("a.mkv", colour)
    assert "(now yuv420p)" in run("median a.mkv -o b.mp4")
    assert "(now RGB)" in run("median b.mp4 -o c.tif")
    assert_allclose(tifffile.imread("c.tif"), colour, atol=3)


def test_from_stacks_and_animations():
    stack = samples(4, 18, 20, dtype="u2")
    write("a.mkv", stack)
    assert_array_equal(planes("a.mkv")[0], stack, strict=True)
    first, *others = map(Image.fromarray, samples(3, 18, 20, 3))
    first.save("a.png", save_all=True, append_images=others, duration=[100, 30, 70])
    assert "Warning" not in run("median a.png -o b.mkv --size 1")
    assert [each.time for each in decoded("b.mkv")] == [0, 0.1, 0.13]
    assert_array_equal(arrays("b.mkv", "rgb24"), samples(3, 18, 20, 3))
    with pytest.raises(FileError, match="cannot hold float32"):
        write("c.mkv", stack.astype("f4"))
    with pytest.raises(FileError, match="16 bits"):
        write("c.mp4", stack)


def test_from_python():
    save("a.mkv", pixel_format="yuv420p10le")
    file = read("a.mkv", index=1)
    write("b.mkv", file.pixels + 600, like=file)
    before, after = planes("a.mkv"), planes("b.mkv")
    assert_array_equal(after[0], before[0])
    assert_array_equal(after[1], np.minimum(before[1] + 600, 1023))
    with pytest.warns(LossWarning, match="lossy"):
        write("b.mp4", file.pixels, like=file)
    with pytest.raises(FileError, match="the limit"):
        read("a.mkv", max_pixels=6 * 34 * 50)


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mkv", "ffv1"), ("a.mp4", "libx264"), ("a.avi", "mjpeg"), ("a.avi", "rawvideo")]
)
def test_a_file_cut_short_is_damaged(name, codec):
    save(name, codec, "yuvj420p" if codec == "mjpeg" else "yuv420p")
    with av.open(name) as container:
        fifth = [each.pos for each in container.demux()][4]
    data = Path(name).read_bytes()
    for end in (fifth - 8, fifth + 99):
        Path(name).write_bytes(data[:end])
        assert f"cannot read {name}: damaged video" in run(f"median {name} -o b.mkv", 1)


def test_frames_before_the_first_key_frame_are_not_lost_in_silence():
    save("a.mkv", "libx264", times=range(0, 800, 40), g="10", sc_threshold="0")
    with av.open("a.mkv") as old, av.open("b.mkv", "w") as new:
        stream = new.add_stream_from_template(old.streams[0])
        for packet in list(old.demux())[5:-1]:
            packet.stream = stream
            new.mux(packet)
    assert "only 10 of its 15 frames" in run("median b.mkv -o c.mkv")


def test_a_wrong_checksum_is_damage():
    write("a.mkv", samples(4, 40, 40))
    data = Path("a.mkv").read_bytes()
    Path("a.mkv").write_bytes(data[:4000] + bytes(9) + data[4009:])
    assert "CRC mismatch" in run("median a.mkv -o b.mkv", 1)
    assert av.logging.get_level() is None
