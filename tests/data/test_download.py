import gzip
import hashlib
import io
import tarfile

import pytest
from server import closed_port
from support import config_for, put, said

from heatsphere.data.download import http
from heatsphere.data.download.fetch import fetch
from heatsphere.data.read import read_dataset
from heatsphere.errors import InputError
from heatsphere.settings.reading import Download, MafReading

BODY = bytes(range(256)) * 40
SHA = hashlib.sha256(BODY).hexdigest()


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """Back-off is recorded, not slept."""
    recorded = []
    monkeypatch.setattr(http, "time", type("Clock", (), {"sleep": recorded.append}))
    return recorded


@pytest.fixture
def get(tmp_path, server):
    def get(rows, path="source:d", mirror=None, **settings):
        lines = [("file", "url", "bytes", "sha256", "members"), *rows]
        table = put(tmp_path / "sources.tsv", "".join("\t".join(map(str, line)) + "\n" for line in lines))
        options = Download(timeout=0.4, retries=2, sources=str(table), gdc_api=server.url)
        return fetch(MafReading(kind="maf", path=path, **settings), tmp_path / "cache", mirror and str(mirror), options)

    server.files |= {"/a": BODY, "/b": BODY, "/moved": BODY, "/mirror/d/f": BODY}
    return get


def rows(*urls, file="d/f"):
    return [(file, url, len(BODY), SHA) for url in urls]


@pytest.mark.parametrize(
    "faults, served_by, requests",
    [
        (["cut", "cut"], "/a", 3),
        (["stall"], "/a", 2),
        (["cut", "no ranges"], "/a", 2),
        ([429], "/a", 2),
        ([500, 503], "/a", 3),
        (["redirect"], "/a", 2),
        ([500] * 9, "/b", 4),
        ([404], "/b", 2),
        (["html"], "/b", 2),
        (["wrong"], "/b", 2),
    ],
)
def test_a_misbehaving_server(get, server, tmp_path, waits, faults, served_by, requests):
    server.faults["/a"] = list(faults)
    fetched = get(rows(f"{server.url}/a", f"{server.url}/b"))
    assert fetched.inputs["path"][0].read_bytes() == BODY and not list(tmp_path.rglob("*.part"))
    assert (fetched.sources[0]["origin"], len(server.requests)) == (server.url + served_by, requests)
    if faults[0] in ("cut", "stall"):
        assert server.requests[1] == ("/a", f"bytes={len(BODY) // 2}-")
    if faults[0] in (429, 500):
        assert waits == ([7] if faults[0] == 429 else [0.5, 1])


@pytest.mark.parametrize("fault, cause", [("html", "an HTML page"), ("wrong", "wrong checksum"), ("cut", "connection")])
def test_a_failure_says_what_to_do_and_poisons_nothing(get, server, tmp_path, fault, cause):
    server.faults["/a"] = [fault] * (3 if fault == "cut" else 1)
    with pytest.raises(
        InputError, match=f"(?s)d/f.*{cause}.*Put the file at .*cache/d/f.*HEATSPHERE_MIRROR.*make demo"
    ):
        get(rows(f"{server.url}/a"))
    assert not (tmp_path / "cache/d/f").exists()
    assert get(rows(f"{server.url}/a")).inputs["path"][0].read_bytes() == BODY


def test_a_wrong_part_from_an_earlier_run_is_discarded(get, server, tmp_path):
    put(tmp_path / "cache/d/.f.part", b"something else")
    assert get(rows(f"{server.url}/a")).inputs["path"][0].read_bytes() == BODY


def test_a_dead_host_costs_one_wait(get, server, other_server, waits):
    other_server.faults["/a"] = ["mute"] * 99
    urls = (f"http://127.0.0.1:{closed_port()}/a", f"{other_server.url}/a", f"{server.url}/a")
    assert len(get([row for i in range(20) for row in rows(*urls, file=f"d/{i}")]).sources) == 20
    assert len(other_server.requests) == 1 and not waits


def test_cache_then_mirror_then_url_and_damage_is_mended(get, server, tmp_path):
    table, cached = rows(f"{server.url}/a"), tmp_path / "cache/d/f"
    put(tmp_path / "mirror/d/f", BODY)
    assert get(table, mirror=tmp_path / "mirror").sources[0]["origin"] == "mirror"
    assert get(table).sources[0]["origin"] == "mirror" and not server.requests
    for mirror, asked in ((f"{server.url}/mirror", "/mirror/d/f"), (put(tmp_path / "bad/d/f", "x").parents[1], "/a")):
        put(cached, BODY[::-1])
        get(table, mirror=mirror)
        assert cached.read_bytes() == BODY and server.requests[-1][0] == asked


def test_an_archive_is_checked_by_content(get, server):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as tar:
        for name in ("top/x/1", "top/other/1"):
            tar.addfile(tarfile.TarInfo(name))
    server.files["/t"] = buffer.getvalue()
    digest = hashlib.sha256(f"{hashlib.sha256().hexdigest()}  top/x/1\n".encode()).hexdigest()
    assert not get([("d/t.gz", f"{server.url}/t", "", digest, "x=1")]).notes
    assert "digest differs" in said(get([("d/t.gz", f"{server.url}/t", "", SHA, "x=1")]))
    with pytest.raises(InputError, match="files, not"):
        get([("d/t.gz", f"{server.url}/t", "", digest, "x=2")])


def test_no_name_leads_out_of_the_cache(get, server):
    with pytest.raises(InputError, match="outside the download cache"):
        get(rows(f"{server.url}/a", file="d/../../f"))
    server.add_maf("P", "../../f", b"", "S")
    with pytest.raises(InputError, match="not a plain name"):
        get([], "gdc:P")


@pytest.fixture
def project(server):
    for number, genes in enumerate([["A", "A", "B"], [], ["B"], ["C"], ["A"]]):
        calls = "".join(f"{gene}\tS{number}\n" for gene in genes)
        content = gzip.compress(f"#version gdc-1.0.0\nHugo_Symbol\tTumor_Sample_Barcode\n{calls}".encode())
        server.add_maf("TCGA-X", f"id{number}", content, f"S{number}")
    return "gdc:TCGA-X"


def test_gdc_from_the_listing_to_the_count_matrix(get, server, project, tmp_path):
    server.faults |= {"/files": [503], "/data/id2": [500, "cut"], "/data/id3": [403]}
    data = read_dataset(get([], project).inputs, config_for(kind="maf", path=project).reading("d"))
    assert data.X.toarray().tolist() == [[2, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 0]]
    assert list(data.ids) == ["S0", "S2", "S3", "S4"] and "no calls (1): S1" in said(data)
    server.requests.clear()
    get([], project)
    (tmp_path / "cache").rename(tmp_path / "mirror")
    assert {source["origin"] for source in get([], project, tmp_path / "mirror").sources} == {"mirror"}
    assert not server.requests


@pytest.mark.parametrize("fault", [404, "wrong"])
def test_gdc_fails_if_any_file_is_missing(get, server, project, fault):
    server.faults["/data/id3"] = [fault]
    with pytest.raises(InputError, match="could not get gdc/TCGA-X/id3"):
        get([], project)
    assert len(get([], project).sources) == 5


def test_gdc_with_no_hits_and_the_announced_fallback(get, server, tmp_path):
    with pytest.raises(InputError, match="no open masked MAFs match the project id 'TCGA-NONE'"):
        get([], "gdc:TCGA-NONE")
    assert "pinned fallback" in said(get(rows(f"{server.url}/a"), "gdc:TCGA-NONE", fallback="source:d/f"))
    server.requests.clear()
    assert "pinned fallback" in said(get(rows(f"{server.url}/a"), "gdc:TCGA-NONE", fallback="source:d/f"))
    assert not server.requests
