# SPDX-License-Identifier: GPL-3.0-or-later
"""The readers, on files that other people's tools wrote."""

import gzip
import io
import json
import os
import re
import struct
import tarfile
import tracemalloc
import zipfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from gnuradio import blocks, gr
from gnuradio.jrc.io.formats import open_recording

import oracles
from support import write_sigmf

sigmf = pytest.importorskip("sigmf")
in_one_folder = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
SAMPLES = oracles.noise(np.random.default_rng(0), 3, 700).astype(np.complex64) / 8


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(names, raw_format=None, role="rx"):
    recording = open_recording(names, raw_format, role)
    out = np.empty((recording.n_channels, recording.n_samples), np.complex64)
    recording.read(0, out)
    return out


def with_sigmf(stem, samples):
    np.atleast_2d(samples).T.tofile(f"{stem}.sigmf-data")
    header = {"core:datatype": "cf32_le", "core:num_channels": len(np.atleast_2d(samples))}
    meta = sigmf.SigMFFile(data_file=f"{stem}.sigmf-data", global_info=header)
    meta.add_capture(0)
    with Path(f"{stem}.sigmf-meta").open("w") as file:
        meta.dump(file)
    return meta


def collection():
    stems = ["west", "centre", "east"]
    for stem, channel in zip(stems, SAMPLES, strict=True):
        with_sigmf(stem, channel)
    with Path("all.sigmf-collection").open("w") as file:
        sigmf.SigMFCollection([f"{stem}.sigmf-meta" for stem in stems]).dump(file)
    return "all.sigmf-collection"


def packed(name, mode):
    files = sorted(Path().glob("*.[sS]*-*"), key=lambda path: path.suffix, reverse=True)
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) if mode == "zip" else tarfile.open(name, mode) as archive:
        for path in files:
            (archive.write if mode == "zip" else archive.add)(path, f"inner/{path}")
            path.unlink()
    return name


def file_sinks():
    flowgraph = gr.top_block()
    for name, channel in zip(["ch2.cfile", "ch9.cfile", "ch10.cfile"], SAMPLES, strict=True):
        flowgraph.connect(blocks.vector_source_c(channel), sink := blocks.file_sink(gr.sizeof_gr_complex, name))
        sink.set_unbuffered(True)
    flowgraph.run()
    return "ch*.cfile"


def in_capitals(name):
    for path in list(Path().iterdir()):
        path.rename(path.name.upper())
    return name


def version_7_3(array, name="echoes"):
    h5py = pytest.importorskip("h5py")
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        values = array.T.astype(complex, order="C").view([("real", float), ("imag", float)])
        file.create_dataset(name, data=values, compression="gzip")
        file["rate"] = [[5e6]]
    return "a.mat"


def saved(name, array, **options):
    savemat(name, {"rate": 5e6, "echoes": array, "note": "text"}, **options) if "mat" in name else np.save(name, array)
    return name


FORMS = {
    "meta": lambda: with_sigmf("a", SAMPLES) and "a.sigmf-meta",
    "data": lambda: with_sigmf("a", SAMPLES) and "a.sigmf-data",
    "stem": lambda: with_sigmf("a.1", SAMPLES) and "a.1",
    "archive": lambda: with_sigmf("b", SAMPLES).archive("a.sigmf") and "a",
    "collection": collection,
    "collection in tar": lambda: collection() and packed("a.sigmf", "w"),
    "collection in gz": lambda: collection() and packed("a.sigmf.gz", "w:gz"),
    "xz": lambda: with_sigmf("a", SAMPLES) and packed("a.sigmf.xz", "w:xz"),
    "zip": lambda: with_sigmf("a", SAMPLES) and packed("a.sigmf.zip", "zip"),
    "capitals": lambda: with_sigmf("a", SAMPLES) and in_capitals("A.SIGMF-META"),
    "capitals by data": lambda: with_sigmf("a", SAMPLES) and in_capitals("*.SIGMF-DATA"),
    "capitals by stem": lambda: collection() and in_capitals("all"),
    "capitals in tar": lambda: in_capitals(collection()) and packed("A.SIGMF", "w") and "A",
    "file sink": file_sinks,
    "npy": lambda: saved("a.npy", SAMPLES),
    "npy in Fortran order": lambda: saved("a.npy", np.asfortranarray(SAMPLES)),
    "npy by sample": lambda: saved("a.npy", np.ascontiguousarray(SAMPLES.T, ">c16")),
    "npz": lambda: np.savez_compressed("a.npz", tx=SAMPLES[0], rx=SAMPLES) or "a.npz",
    "mat": lambda: saved("a.mat", SAMPLES),
    "mat by sample, compressed": lambda: saved("a.mat", SAMPLES.T.astype(complex), do_compression=True),
    "mat by name": lambda: savemat("a.mat", {"x": SAMPLES[0], "y": SAMPLES}) or "a.mat:y",
    "mat struct": lambda: savemat("a.mat", {"run": {"fs": 1, "data": {"iq": SAMPLES}}}, do_compression=True) or "a.mat",
    "mat field by role": lambda: savemat("a.mat", {"tx": SAMPLES[0], "run": {"rx": SAMPLES}}) or "a.mat",
    "mat field by name": lambda: savemat("a.mat", {"run": {"x": SAMPLES[0], "y": SAMPLES}}) or "a.mat:run.y",
    "mat beside a struct": lambda: savemat("a.mat", {"x": SAMPLES, "setup": {"pilots": SAMPLES[0]}}) or "a.mat",
    "mat 7.3 struct": lambda: version_7_3(SAMPLES, "run/iq"),
    "mat 7.3": lambda: version_7_3(SAMPLES),
    "mat 7.3 by sample": lambda: version_7_3(SAMPLES.T),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_span_of_any_form(form):
    recording = open_recording(FORMS[form]())
    assert (recording.n_samples, list(recording.warnings)) == (700, [])

    @given(first=st.integers(0, 699), count=st.integers(1, 700))
    def check(first, count):
        out = np.empty_like(SAMPLES[:, first : first + count])
        recording.read(first, out)
        assert np.array_equal(out, SAMPLES[:, first : first + count])

    check()


@pytest.mark.parametrize("form", [form for form in FORMS if "7.3" not in form and "capitals" not in form])
def test_a_damaged_file_is_read_or_refused_in_one_line(form):
    name = FORMS[form]()
    originals = {path: path.read_bytes() for path in sorted(Path().iterdir())}

    @given(
        path=st.sampled_from(list(originals)), at=st.integers(0, 1600), junk=st.binary(max_size=4), cut=st.booleans()
    )
    def check(path, at, junk, cut):
        data = originals[path]
        at %= len(data)
        path.write_bytes(data[:at] + junk + (b"" if cut else data[at + len(junk) :]))
        try:
            assert read(name).size <= 2 * SAMPLES.size
        except (ValueError, OSError) as error:
            assert "\n" not in str(error)
        path.write_bytes(data)

    check()


@pytest.mark.parametrize("order", ["le", "be"])
@pytest.mark.parametrize("kind", ["f32", "f64", "i32", "i16", "i8", "u32", "u16", "u8"])
def test_every_complex_datatype(kind, order):
    bits = int(kind[1:])
    dtype = np.dtype(f"{'<' if order == 'le' else '>'}{kind[0]}{bits // 8}")

    def encode(iq):
        return (iq if kind[0] == "f" else ((iq.astype(float) + (kind[0] == "u")) * 2 ** (bits - 1)).round()).astype(
            dtype
        )

    path = write_sigmf(Path("a"), SAMPLES, f"c{kind}_{order}" if bits > 8 else f"c{kind}", encode)
    assert np.allclose(read(path), SAMPLES, atol=max(2.0 ** (1 - bits), 1e-6))
    assert not open_recording(path).warnings


@in_one_folder
@given(headers=st.dictionaries(st.integers(0, 699), st.integers(0, 50), max_size=5), trailing=st.integers(0, 50))
def test_header_and_trailing_bytes(headers, trailing):
    captures = [{"core:sample_start": start, "core:header_bytes": size} for start, size in headers.items()]
    write_sigmf(Path("a"), SAMPLES, captures=captures, dataset="a.dat", trailing_bytes=trailing)
    rows = [b"\xff" * headers.get(n, 0) + row.tobytes() for n, row in enumerate(SAMPLES.T)]
    Path("a.dat").write_bytes(b"".join(rows) + b"\xff" * trailing)
    for name in ("a", "a.dat"):
        assert np.array_equal(read(name), SAMPLES)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_sloppy_metadata(encoding):
    header = {"core:datatype": " CF32_LE", "core:num_channels": "3", "core:sample_rate": None, "who": "Zoë"}
    captures = [{"core:sample_start": 700, "core:frequency": 0, "core:datetime": 12345, "gain": {"dB": 3}}]
    path = write_sigmf(Path("a"), SAMPLES)
    path.write_bytes(json.dumps({"global": header, "captures": captures}, ensure_ascii=False).encode(encoding))
    recording = open_recording("a")
    assert (recording.samp_rate, recording.frequencies, len(recording.runs)) == (None, {}, 1)
    assert np.array_equal(read("a"), SAMPLES)


def test_a_gap_in_one_channel_of_a_collection_is_a_gap_in_all():
    name = collection()
    captures = [{"core:sample_start": 0}, {"core:sample_start": 100, "core:global_index": 130}]
    write_sigmf(Path("centre"), np.delete(SAMPLES[1], np.s_[100:130]), captures=captures)
    expected = SAMPLES.copy()
    expected[:, 100:130] = 0
    assert np.array_equal(open_recording(name).during(0, 700), expected)


@pytest.mark.parametrize("form", ["meta", "npy by sample", "mat", "xz"])
def test_a_file_cut_short_gives_what_it_has(form):
    name = FORMS[form]()
    path = Path("a.sigmf-data" if form == "meta" else name)
    path.write_bytes(path.read_bytes()[:-1001])
    samples = read(name)
    assert 500 < samples.shape[1] < 700
    assert np.array_equal(samples, SAMPLES[:, : samples.shape[1]])
    assert "cut short" in open_recording(name).warnings[0]


def test_an_archive_cut_short_between_two_samples_says_so():
    with_sigmf("a", SAMPLES)
    path = Path(packed("a.sigmf", "w"))
    with tarfile.open(path) as archive:
        start = archive.getmember("inner/a.sigmf-data").offset_data
    path.write_bytes(path.read_bytes()[: start + SAMPLES[:, :600].size * 8])
    assert np.array_equal(read(path), SAMPLES[:, :600])
    assert "cut short" in open_recording(path).warnings[0]


@in_one_folder
@given(level=st.integers(3, 8000), scale=st.floats(1e-12, 1e12))
def test_a_raw_format_that_is_stated_wrongly_is_refused(level, scale):
    integers = (SAMPLES.ravel().view("f4") * 8 * level).round().astype("<i2")
    integers.tofile("short.dat")
    (SAMPLES * np.float32(scale)).tofile("float.dat")
    (SAMPLES.astype(complex) * scale).tofile("double.dat")
    assert np.array_equal(read("short.dat", "sc16")[0].view("f4") * 32768, integers)
    for name, right in {"short.dat": "sc16", "float.dat": "fc32", "double.dat": "fc64"}.items():
        assert read(name, right).size == SAMPLES.size
        for stated in {"sc16", "fc32", "fc64", None} - {right}:
            with pytest.raises(ValueError, match=f"contents look like {right.replace('sc16', 'integers')}"):
                read(name, stated)


class Trap:
    def __reduce__(self):
        return Path("unpickled").touch, ()


@pytest.mark.parametrize(("layout", "order"), [("", "F"), (":interleaved", "F"), (":sequential", "C")])
def test_several_channels_in_one_raw_file(layout, order):
    Path("a.dat").write_bytes(SAMPLES.tobytes(order))
    assert np.array_equal(read("a.dat", f"fc32:3{layout}"), SAMPLES)
    Path("a.dat").write_bytes(SAMPLES.tobytes(order)[:-8])
    if order == "F":
        assert np.array_equal(read("a.dat", f"fc32:3{layout}"), SAMPLES[:, :-1])
    for wrong, message in [("3:sequential", "not 3 channels"), ("0", "from 1 to 256"), ("3:planar", "must be as in")]:
        with pytest.raises(ValueError, match=message):
            read("a.dat", f"fc32:{wrong}")


@pytest.mark.parametrize(("kind", "number", "scale"), [("i2", 10, 2**-15), ("i4", 12, 2**-31), ("f8", 6, 1)])
def test_matlabs_versions_have_one_scale(kind, number, scale):
    """Version 7 may store any class as int16, if its values fit."""
    h5py = pytest.importorskip("h5py")
    real, imag = np.array([[16384, -3, 0, 7], [-32768, 5, 1, 2]], "<i2")
    body = struct.pack("<4I2I2i", 6, 8, 0x800 | number, 0, 5, 8, 4, 1) + struct.pack("<2H4s", 1, 2, b"rx")
    body += b"".join(struct.pack("<2I", 3, 8) + part.tobytes() for part in (real, imag))
    Path("7.mat").write_bytes(b"MATLAB 5.0".ljust(124) + b"\0\1IM" + struct.pack("<2I", 14, len(body)) + body)
    with h5py.File("7.3.mat", "w", userblock_size=512) as file:
        file["rx"] = np.rec.fromarrays([real, imag], [("real", kind), ("imag", kind)])[None]
    for name in ("7.mat", "7.3.mat"):
        assert np.array_equal(read(name), [(real + 1j * imag) * scale])
        assert open_recording(name).datatype == f"c{kind[0]}{8 * int(kind[1])}_le"


@pytest.mark.parametrize("damaged", ["centre.sigmf-data", "east.sigmf-meta"])
def test_checksums_are_verified_on_request(damaged, recwarn):
    name = collection()
    assert open_recording(name, verify=True).n_channels == 3
    assert not [warning for warning in recwarn if "verify" in str(warning.message)]
    Path(damaged).write_bytes(Path(damaged).read_bytes()[:-1] + (b"} " if "meta" in damaged else b"!"))
    assert open_recording(name).n_channels == 3
    with pytest.raises(ValueError, match=f"{damaged}: damaged or changed"):
        open_recording(name, verify=True)
    for name in (write_sigmf(Path("a"), SAMPLES), saved("b.npy", SAMPLES)):
        with pytest.warns(UserWarning, match="has no .* to verify"):
            open_recording(name, verify=True)


def tar_header(name, size, kind=tarfile.REGTYPE):
    entry = tarfile.TarInfo(name)
    entry.size, entry.type = size, kind
    return entry.tobuf(tarfile.GNU_FORMAT)


def written(name, data):
    Path(name).write_bytes(data)
    return name


def npy_header(shape):
    file = io.BytesIO()
    np.lib.format.write_array_header_1_0(file, {"descr": "<c8", "fortran_order": False, "shape": shape})
    return file.getvalue()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: saved("a.npy", np.array([Trap()])), "never unpickled"),
        (lambda: saved("a.npy", SAMPLES.real), "not complex"),
        (lambda: saved("a.npy", SAMPLES.reshape(3, 7, 100)), "at most one other"),
        (lambda: saved("a.npy", SAMPLES[:, :3]), "either axis"),
        (lambda: written("a.npy", npy_header((3, 10**15))), "the last is lost"),
        (lambda: written("a.npy", (npy_header((1,)) + bytes(8)) * 2), "one after another"),
        (lambda: saved("a.mat", SAMPLES.real), "holds no complex array"),
        (lambda: saved("a.mat", SAMPLES, format="4"), "save it with -v7"),
        (lambda: savemat("a.mat", {"x": SAMPLES, "y": SAMPLES}) or "a.mat", "one of 'x', 'y'"),
        (lambda: write_sigmf(Path("a"), SAMPLES, num_channels=10**9), "from 1 to 256 channels"),
        (lambda: written("a.sigmf-meta", b"[" + b"{}," * 2_000_001), "at most 4000000 values"),
        (lambda: written("a.sigmf-meta", b'{"global": {"x": 1, }}'), "remove the comma"),
        (lambda: written("a.sigmf-meta", b'{"global": {"x": 1,5}}'), "decimal comma"),
        (lambda: written("a.sigmf-meta", b"// rx\n{}"), "no comments"),
        (lambda: written("a.sigmf-meta", b"```json\n{}\n```"), "remove the lines with ```"),
        (lambda: written("a.sigmf-meta", b"[" * 100_000), "nested too deeply"),
        (lambda: written("a.sigmf-meta", b'{"global": {"x": 1, "x": 2}}'), "given twice"),
        (lambda: written("a.sigmf.gz", gzip.compress(tar_header("a.sigmf-data", 1 << 40))), "at most 64 GiB"),
        (lambda: written("a.sigmf.gz", gzip.compress(tar_header("a.sigmf-meta", 1 << 27))), "at most 64 MiB"),
        (lambda: written("a.sigmf", tar_header("a", 1 << 32, tarfile.XHDTYPE) + bytes(17 << 20)), "at most 16 MiB"),
        (lambda: written("a.sigmf", tar_header("a", 0, tarfile.DIRTYPE) * 10_001), "at most 10000 members"),
        (lambda: os.mkfifo("a.fc32") or "a.fc32", "not a pipe"),
        (lambda: [collection(), collection()], "more than one channel"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_ambiguous_or_beyond_a_limit_is_refused_in_little_memory(make, message):
    name = make()
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=re.escape(message)):
            open_recording(name)
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
    assert not Path("unpickled").exists()


@pytest.mark.parametrize("mode", ["w", "w:gz"])
def test_an_archive_writes_nothing_and_follows_no_link(mode, tmp_path):
    with_sigmf("a", SAMPLES)
    Path("inner").mkdir()
    with tarfile.open("inner/a.sigmf", mode) as archive:
        for name in ("a.sigmf-meta", "a.sigmf-data"):
            archive.add(name, f"../outside/{name}")
        archive.add("a.sigmf-meta", "linked.sigmf-meta")
        link = tarfile.TarInfo("linked.sigmf-data")
        link.type, link.linkname = tarfile.SYMTYPE, str(tmp_path / "a.sigmf-data")
        archive.addfile(link)
    before = sorted(Path().rglob("*"))
    assert np.array_equal(read("inner/a.sigmf:a"), SAMPLES)
    with pytest.raises(ValueError, match=r"has no 'linked\.sigmf-data'"):
        read("inner/a.sigmf:linked")
    assert sorted(Path().rglob("*")) == before


def test_size_does_not_matter():
    with Path("a.npy").open("wb") as file:
        file.write(npy_header((10**10, 3)))
        file.seek(24 * (10**10 - 700), os.SEEK_CUR)
        file.write(SAMPLES.T.tobytes())
    assert np.array_equal(open_recording("a.npy").during(10**10 - 700, 700), SAMPLES)
