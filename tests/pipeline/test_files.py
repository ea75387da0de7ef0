import threading

import pytest

from btm_pipeline.files import replacing
from btm_pipeline.store.manifests import build_once, read_manifest, write_manifest


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    target = tmp_path / "table.csv"
    target.write_text("old")
    with pytest.raises(OSError, match="full"), replacing(target) as draft:
        draft.write_text("half")
        raise OSError("full")
    assert target.read_text() == "old"
    assert list(tmp_path.iterdir()) == [target]


def test_a_result_has_no_name_until_it_is_whole(tmp_path):
    def write(draft):
        (draft / "part").write_text("1")
        assert not (tmp_path / "result").exists()

    assert (build_once(tmp_path / "result", write) / "part").read_text() == "1"


def test_rivals_build_a_result_once(tmp_path):
    builders, start = [], threading.Barrier(4)

    def build():
        start.wait()
        build_once(tmp_path / "result", builders.append)

    threads = [threading.Thread(target=build) for _ in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert len(builders) == 1


def test_a_manifest_is_replaced_whole_or_not_at_all(tmp_path, monkeypatch):
    folder = build_once(tmp_path / "result", lambda draft: (draft / "part").write_text("1"))
    before = read_manifest(folder)

    def disk_full(file, text, **_):
        file.write_bytes(text[:3].encode())
        raise OSError("full")

    monkeypatch.setattr(type(folder), "write_text", disk_full)
    with pytest.raises(OSError, match="full"):
        write_manifest(folder)
    assert read_manifest(folder) == before
