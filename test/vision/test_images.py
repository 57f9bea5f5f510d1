import array
import struct
from types import SimpleNamespace

import numpy as np
import pytest

from handeye_ros.errors import InputError
from handeye_ros.vision.image_headers import stated_size
from handeye_ros.vision.images import annotate, as_grey

cv2 = pytest.importorskip("cv2")

RAMP = np.tile(np.linspace(0, 255, 52).astype(np.uint8), (30, 1))
RED = np.dstack([RAMP, 0 * RAMP, 0 * RAMP])


def message(pixels, encoding, padding=0, **fields):
    rows = np.pad(
        np.ascontiguousarray(pixels).view(np.uint8).reshape(len(pixels), -1), ((0, 0), (0, padding))
    )
    usual = {"width": 52, "height": 30, "step": rows.shape[1], "is_bigendian": 0}
    return SimpleNamespace(encoding=encoding, data=array.array("B", rows.tobytes()), **{**usual, **fields})


def red_mosaic(row, col):
    mosaic = np.zeros_like(RAMP)
    mosaic[row::2, col::2] = RAMP[row::2, col::2]
    return mosaic


def encoded(suffix, pixels=RAMP, *settings):
    return cv2.imencode(suffix, pixels, list(settings))[1].tobytes()


def compressed(data, kind="jpeg"):
    return SimpleNamespace(format=kind, data=data)


@pytest.mark.parametrize(
    ("image", "gain"),
    [
        (message(RAMP, "mono8", padding=4), 1),
        (message(RAMP, "8UC1"), 1),
        (message(RAMP.astype("<u2") * 16, "mono16"), 1),
        (message((RAMP.astype(int) * 16).astype(">u2"), "16UC1", is_bigendian=1), 1),
        (message(RED, "rgb8", padding=1), 0.299),
        (message(RED, "bgr8"), 0.114),
        (message(np.dstack([RED, RAMP]), "rgba8"), 0.299),
        (message(np.dstack([RED, RAMP]), "bgra8"), 0.114),
        (message(red_mosaic(0, 0), "bayer_rggb8"), 0.299),
        (message(red_mosaic(1, 1), "bayer_bggr8"), 0.299),
        (message(red_mosaic(1, 0), "bayer_gbrg8"), 0.299),
        (message(red_mosaic(0, 1), "bayer_grbg8"), 0.299),
        (message(np.dstack([0 * RAMP, RAMP]), "yuv422"), 1),
        (message(np.dstack([RAMP, 0 * RAMP]), "yuv422_yuy2"), 1),
        (message(np.vstack([RAMP, 0 * RAMP[:15]]), "nv21"), 1),
        (compressed(np.frombuffer(encoded(".png"), np.uint8), "mono8; png compressed"), 1),
        (RAMP / 255.0, 1),
    ],
    ids=lambda value: getattr(value, "encoding", ""),
)
def test_each_encoding_gives_the_brightness(image, gain):
    grey = as_grey(image)
    assert grey.dtype == np.uint8 and np.abs(grey - gain * RAMP)[2:-2, 2:-2].max() < 2


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".bmp", ".tif", ".pgm", ".webp"])
def test_each_format_states_its_size(suffix, tmp_path):
    (path := tmp_path / f"é{suffix}").write_bytes(encoded(suffix))
    assert stated_size(path.read_bytes()) == (52, 30) and np.abs(as_grey(path) - 1.0 * RAMP).max() < 4


def test_exif_does_not_turn_an_image():
    turned = b"Exif\0\0II*\0" + struct.pack("<IHHHIHHI", 8, 1, 0x112, 3, 1, 6, 0, 0)
    data = b"\xff\xd8\xff\xe1" + struct.pack(">H", len(turned) + 2) + turned + encoded(".jpg")[2:]
    assert cv2.imdecode(np.frombuffer(data, np.uint8), cv2.IMREAD_GRAYSCALE).shape == (52, 30)
    assert as_grey(compressed(data)).shape == (30, 52)


@pytest.mark.parametrize("orientation", [3, 6])
def test_nor_does_the_orientation_of_a_tiff(orientation):
    tags = {256: 52, 257: 30, 258: 8, 259: 1, 262: 1, 273: 8, 274: orientation, 278: 30, 279: RAMP.size}
    entries = b"".join(struct.pack(">HHIHH", tag, 3, 1, value, 0) for tag, value in tags.items())
    start = b"MM\0*" + struct.pack(">I", 8 + RAMP.size) + RAMP.tobytes()
    data = start + struct.pack(">H", len(tags)) + entries + bytes(4)
    np.testing.assert_array_equal(as_grey(compressed(data)), RAMP)


def test_a_huge_image_is_refused_before_it_is_decoded(monkeypatch):
    monkeypatch.setattr(cv2, "imdecode", lambda *_: pytest.fail("decoded"))
    data = encoded(".png")
    with pytest.raises(InputError, match="20000 x 20000 pixels; the limit is 64 megapixels"):
        as_grey(compressed(data[:16] + struct.pack(">II", 20000, 20000) + data[24:]))


@pytest.mark.parametrize(
    ("image", "cause"),
    [
        (compressed(encoded(".jpg")[:-30]), "ends early"),
        (compressed(encoded(".png")[:-30]), "ends early"),
        (compressed(encoded(".jpg")[:30]), "header"),
        (compressed(encoded(".bmp")[:200]), "cannot be decoded"),
        (compressed(b""), "is not PNG"),
        (compressed(b"", "16UC1; compressedDepth"), "depth image"),
        (message(RAMP, "32FC1"), "'32FC1' cannot be read"),
        (message(RAMP, "rgb8"), "cannot hold 52 x 30"),
        (message(RAMP, "mono8", height=0), "empty"),
        (np.zeros((3, 3, 7)), "not an image"),
        (3.5, "not an image"),
        ("/no/such/file.png", "cannot be read"),
    ],
)
def test_a_bad_image_gets_its_cause(image, cause):
    with pytest.raises(InputError, match=cause):
        as_grey(image)


def test_the_first_corner_is_marked_apart():
    picture = annotate(0 * RAMP, np.array([[10.0, 10.0], [np.nan, np.nan], [30.0, 10.0]]))
    assert picture[10, 14].argmax() == 2 and picture[10, 34].argmax() == 1
