"""Folders, archives, compression and standard input, whole and broken, and the limits."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from unison_kv.errors import InputError
from unison_kv.files import limits
from unison_kv.readers import load

HEADER = b"session,arrival_s,prompt_tokens\n"
FILES = {
    "logs/b.csv.gz": gzip.compress(HEADER + b"b,0,20\n"),
    "logs/a.csv": HEADER + b"a,0,10\n",
    "README.txt": b"Two sessions.\n",
}


def tar(files):
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w") as archive:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))
    return packed.getvalue()


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


ARCHIVES = {
    "tar": tar(FILES),
    "tar.gz": gzip.compress(tar(FILES)),
    "tar.xz": lzma.compress(tar(FILES)),
    "tar.bz2": bz2.compress(tar(FILES)),
    "zip": zipped(FILES),
    "zip-in-tar": tar({"inner.zip": zipped(FILES)}),
}


def names(trace):
    return [session.name for session in trace.sessions]


@pytest.mark.parametrize("kind", ARCHIVES)
def test_archive_is_read_in_place_and_by_name(kind, read, tmp_path):
    trace = read(ARCHIVES[kind])
    assert names(trace) == ["a", "b"]
    assert trace.notes[0].startswith("skipped files that hold no trace: 1")
    assert [path.name for path in tmp_path.iterdir()] == ["input"]


@pytest.mark.parametrize("kind", ["tar.xz", "zip"])
def test_standard_input(kind, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(ARCHIVES[kind])))
    assert names(load("-")) == ["a", "b"]


def test_folder_with_a_link_to_itself(save, tmp_path):
    for name, content in FILES.items():
        save(content, name)
    (tmp_path / "logs" / "loop").symlink_to(tmp_path)
    trace = load(tmp_path)
    assert names(trace) == ["a", "b"]
    assert any(note.startswith("skipped links") for note in trace.notes)


@pytest.mark.parametrize(
    ("second", "sizes"), [(b"s,7,1\n", [3]), (b"s,3,1\n", [2, 1])], ids=["later", "overlapping"]
)
def test_one_id_in_two_files(second, sizes, save):
    trace = load([save(HEADER + b"s,0,1\ns,5,1\n", "1"), save(HEADER + second, "2")])
    assert [len(session.requests) for session in trace.sessions] == sizes
    assert len(trace.notes) == 1


@pytest.mark.parametrize(
    "content",
    [
        ARCHIVES["tar"][:1540],
        ARCHIVES["tar"][:1024],
        ARCHIVES["tar"][:1030] + b"?" + ARCHIVES["tar"][1031:],
        ARCHIVES["tar.gz"][:-8] + bytes(8),
        ARCHIVES["tar.xz"][:-20],
        ARCHIVES["zip"][:-30],
        gzip.compress(HEADER + b"a,0,1\n")[:-4],
    ],
    ids=["in-member", "between-members", "header", "checksum", "xz", "zip", "gz"],
)
def test_broken_archive(content, refusal):
    assert "is damaged or cut short" in refusal(content)


def test_error_names_the_member(refusal):
    archive = tar({"x/bad.csv": HEADER + b"a,0,-1\n"})
    assert refusal(archive).startswith("input/x/bad.csv, line 2: prompt_tokens")


def test_archive_without_a_trace(refusal):
    assert refusal(zipped({"a.txt": b"hello"})).startswith("input: holds no trace")


def test_workbook_is_named_as_one(refusal):
    assert "save the sheet as CSV" in refusal(zipped({"xl/workbook.xml": b"<a/>"}))


def test_missing_file(tmp_path):
    with pytest.raises(InputError, match="absent: No such file"):
        load(tmp_path / "absent")


def test_limit_on_layers(refusal):
    content = HEADER
    for _ in range(limits.MAX_LAYERS + 1):
        content = gzip.compress(content)
    assert "packed more than the limit" in refusal(content)


def test_limit_on_unpacked_lines(refusal):
    assert "lines for each of its bytes" in refusal(gzip.compress(b"\n" * 2 * limits.FREE_LINES))


@pytest.mark.parametrize(
    ("limit", "content", "message"),
    [
        ("MAX_LINE", HEADER + b"x" * 300_000, "input, line 2: is longer than the limit"),
        ("MAX_LINE", b"[\n" + b"1,\n" * 100_000, "input, line 1: starts a JSON value longer"),
        ("FREE_EXPANSION", lzma.compress(b"x" * 10**6), "input: unpacks to more than the limit"),
        ("MAX_UNPACKED", zipped({"a": b"x" * 300_000}), "input: unpacks to more than the limit"),
        ("MAX_ZIP_IN_MEMORY", gzip.compress(zipped({}) + bytes(300_000)), "input: is a zip past"),
    ],
    ids=["line", "document", "expansion", "unpacked", "zip"],
)
def test_limits_on_size(limit, content, message, refusal, monkeypatch):
    monkeypatch.setattr(limits, limit, 200_000)
    assert refusal(content).startswith(message)
