"""Arrays and documents that are too large, too deep, damaged or pickled are refused, and nothing is run."""

import json
import os
import pickle
import struct
import zipfile
import zlib

import numpy as np
import pytest
import yaml
from owners_files import A, N, assert_reads, write
from scipy.io import savemat

from handeye_ros import read_trajectory
from handeye_ros.errors import InputError
from handeye_ros.formats import folders
from handeye_ros.formats.arrays import binary
from handeye_ros.formats.arrays.fields import MAX_FIELDS
from handeye_ros.formats.text import MAX_DEPTH, MAX_DOCUMENT_BYTES, MAX_LINE_CHARACTERS


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_refused(path, cause):
    with pytest.raises(InputError, match=cause):
        read_trajectory(path)


class MakesAFolder:
    def __reduce__(self):
        return os.mkdir, ("unpickled",)


def test_nothing_is_unpickled_and_no_tag_is_run(caplog):
    objects = np.array([MakesAFolder()], object)
    np.save("objects.npy", objects)
    assert_refused("objects.npy", "never unpickled")
    with open("poses.pkl", "wb") as file:
        pickle.dump(MakesAFolder(), file)
    assert_refused("poses.pkl", "is a pickle")
    np.savez("mixed.npz", settings=objects, poses=A.matrix)
    assert_reads("mixed.npz")
    assert "settings.npy holds Python objects" in caplog.text
    assert_refused(write("tag.yaml", "poses: !!python/object/apply:os.mkdir [unpickled]"), "has no poses")
    assert not os.path.exists("unpickled")


@pytest.mark.parametrize("depth", [MAX_DEPTH + 2, 100_000])
@pytest.mark.parametrize(
    ("name", "opening", "closing"),
    [("a.json", '{"a":', "}"), ("a.json", "[1,", "]"), ("a.yaml", "{a: ", "}"), ("a.xml", "<a>", "</a>")],
)
def test_nesting(name, opening, closing, depth):
    assert_refused(
        write(name, opening * depth + "1" + closing * depth), f"deeper than the limit of {MAX_DEPTH}"
    )


def test_documents_that_expand():
    levels = "".join(f"k{i}: &a{i} [{', '.join([f'*a{i - 1}'] * 9)}]\n" for i in range(1, 20))
    assert_refused(write("aliases.yaml", f"k0: &a0 [1, 2]\n{levels}"), "aliases make more than the limit")
    assert_refused(write("entities.xml", '<!DOCTYPE a [<!ENTITY b "1 2">]><a>&b;</a>'), "not expanded")
    names = ("k" * length for length in range(1, MAX_FIELDS + 2))
    assert_refused(write("names.json", json.dumps(dict.fromkeys(names, 1))), "differently named values")
    write("large.json", "[")
    os.truncate("large.json", MAX_DOCUMENT_BYTES + 1)
    assert_refused("large.json", "larger than the limit|neither a text file")


def test_labelled_numbers_beyond_the_limit():
    record = "tvec: [0.1, 0.2, 0.3]\nquaternion: [0.0, 0.6, 0.0, 0.8]\n"
    text = "Poses\n" + record * (MAX_DOCUMENT_BYTES // len(record) + 1)
    assert_refused(write("log.txt", text), "larger than the limit of 10 MB")


def test_the_longest_line():
    rows = "\n" + "0.1 0.2 0.3 0 0 0 1\n" * N
    assert len(read_trajectory(write("long.txt", "#" * MAX_LINE_CHARACTERS + rows))) == N
    assert_refused(write("long.txt", "#" * (MAX_LINE_CHARACTERS + 1) + rows), "longer than")


def test_masks_and_empty_arrays_beside_the_poses():
    np.savez("all.npz", poses=A.matrix, masks=np.ones((N, 48, 64), bool), unused=np.zeros((10**9, 0)))
    assert_reads("all.npz")


def test_arrays_that_expand(monkeypatch):
    monkeypatch.setattr(binary, "MAX_ARRAY_BYTES", 100_000)
    np.savez_compressed("packed.npz", poses=np.zeros((1000, 4, 4)))
    savemat("packed.mat", {"poses": np.zeros((1000, 4, 4))}, do_compression=True)
    np.save("large.npy", np.zeros((1000, 4, 4)))
    for name in ("packed.npz", "packed.mat", "large.npy"):
        assert_refused(name, "more than the limit")


def test_a_header_that_promises_more_than_the_file_has():
    with open("short.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**12, 7)}
        )
    assert_refused("short.npy", "too short for an array")
    with zipfile.ZipFile("short.npz", "w") as archive:
        archive.write("short.npy")
    assert_refused("short.npz", "too short for an array")


def test_a_mat_file_packed_within_itself():
    savemat("deep.mat", {"poses": A.matrix})
    with open("deep.mat", "r+b") as file:
        body = file.read()[128:]
        for _ in range(MAX_DEPTH + 2):
            packed = zlib.compress(body)
            body = struct.pack("<II", 15, len(packed)) + packed
        file.seek(128)
        file.write(body)
    assert_refused("deep.mat", "deeper than the limit")


def test_the_number_of_files(monkeypatch):
    monkeypatch.setattr(folders, "MAX_FILES", 3)
    for number in range(4):
        write(f"many/{number}.txt", "")
    assert_refused("many", "more than the limit of 3 files")


def test_a_list_of_files_stays_in_its_folder():
    for number, matrix in enumerate(A.matrix):
        np.savetxt(write(f"outside/{number}.txt", ""), matrix)
    entries = [{"pose": f"../outside/{number}.txt"} for number in range(N)]
    assert_refused(write("inside/list.json", json.dumps(entries)), "has no poses")


def test_a_log_that_was_cut_off(caplog):
    text = "".join(json.dumps({"pose": matrix.tolist()}) + "\n" for matrix in A.matrix)
    assert_reads(write("log.jsonl", f"// poses\n{text}{text[:30]}"))
    assert "the last line is cut off" in caplog.text


TREE = {"unit": "m", "time": np.arange(N) / 10, "robot": {"rvecs": A.rotvec, "tvecs": A.m}, "board": A.matrix}
PLAIN = json.loads(json.dumps(TREE, default=np.ndarray.tolist))
WRITERS = {
    "a.npy": lambda name: np.save(name, A.matrix),
    "a.npz": lambda name: np.savez(name, **TREE["robot"]),
    "a.mat": lambda name: savemat(name, TREE),
    "a.json": lambda name: write(name, json.dumps(PLAIN)),
    "a.yaml": lambda name: write(name, yaml.safe_dump(PLAIN)),
    "a.txt": lambda name: write(name, repr(list(A.matrix))),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", WRITERS)
def test_damage_gives_valid_poses_or_an_input_error(tmp_path, name):
    WRITERS[name](name)
    intact, rng = (tmp_path / name).read_bytes(), np.random.default_rng(0)
    for _ in range(int(os.environ.get("FUZZ_ROUNDS", "25"))):
        data = bytearray(intact[: rng.choice([200, len(intact), len(intact)])])
        for start in rng.integers(len(data), size=rng.integers(1, 4)):
            data[start : start + rng.choice([1, 1, 20])] = bytes([rng.choice(list(b"\0\xff\n ,:-e9[]{}"))])
        (tmp_path / name).write_bytes(data)
        try:
            read = read_trajectory(name, "robot" if name.endswith(("mat", "json", "yaml")) else None)
        except InputError as error:
            assert name in str(error)
        else:
            lengths = (
                np.linalg.norm(read.poses.rotation_xyzw, axis=1) if hasattr(read, "poses") else np.ones(1)
            )
            np.testing.assert_allclose(lengths[~np.isnan(lengths)], 1)
