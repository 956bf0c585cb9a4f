import errno
import gzip
import hashlib
import io
import json
import os
import shutil
import subprocess
import tarfile
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate
from pathlib import Path

import pytest
import yaml
from server import Server, closed_port
from support import ROOT, config_for, put, said

from heatsphere.data.read import read_dataset
from heatsphere.errors import InputError
from heatsphere.io.download import github, http
from heatsphere.io.download.cache import Cache
from heatsphere.io.download.fetch import fetch
from heatsphere.io.download.http import Client
from heatsphere.io.download.sources import Source, needed_sources, read_sources
from heatsphere.locations import SOURCES
from heatsphere.notes import Notes
from heatsphere.pipeline.announcements import pending_downloads
from heatsphere.pipeline.digests import input_digests
from heatsphere.pipeline.overlay import load_config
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
        lines = [("file", "url", "bytes", "sha256", "members", "licence", "credit", "class"), *rows]
        table = put(tmp_path / "sources.tsv", "".join("\t".join(map(str, line)) + "\n" for line in lines))
        options = Download(timeout=1, retries=2, sources=str(table), gdc_api=server.url)
        return fetch(MafReading(kind="maf", path=path, **settings), tmp_path / "cache", mirror and str(mirror), options)

    server.files |= {"/a": BODY, "/b": BODY, "/moved": BODY, "/mirror/d/f": BODY}
    return get


def rows(*urls, file="d/f"):
    return [(file, url, len(BODY), SHA) for url in urls]


@pytest.mark.parametrize(
    "faults, served_by, requests",
    [
        (["cut", "cut"], "/a", 3),
        (["cut"] * 8, "/a", 9),  # far more than the retries, but each brings more of the file
        (["cut", 500, 500, "cut", 500, 500], "/a", 7),
        (["cut, no ranges"] * 9, "/b", 5),  # only the first gets further than before
        (["stall"], "/a", 2),
        (["mute", "mute"], "/a", 3),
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


@pytest.mark.parametrize(
    "fault, cause", [("html", "an HTML page"), ("wrong", "wrong checksum"), ("cut, no ranges", "connection")]
)
def test_a_failure_says_what_to_do_and_poisons_nothing(get, server, tmp_path, fault, cause):
    server.faults["/a"] = [fault] * (4 if cause == "connection" else 1)
    with pytest.raises(
        InputError, match=f"(?s)d/f.*{cause}.*Put the file at .*cache/d/f.*HEATSPHERE_MIRROR.*make demo"
    ):
        get(rows(f"{server.url}/a"))
    assert not (tmp_path / "cache/d/f").exists()
    assert get(rows(f"{server.url}/a")).inputs["path"][0].read_bytes() == BODY


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_two_downloads_at_once_need_no_locks_of_the_file_system(server, tmp_path, monkeypatch, code):
    def refuse(*_, **__):
        raise OSError(code, os.strerror(code))

    for name in ("fcntl.flock", "fcntl.lockf", "os.link"):
        monkeypatch.setattr(name, refuse)
    server.files["/a"] = BODY
    put(tmp_path / "cache/d/.lock", "")  # as an earlier release left it
    source = Source("d/f", [f"{server.url}/a"], len(BODY), hashlib.sha256(BODY).hexdigest())
    caches = [Cache(tmp_path / "cache", None, Client(5, 0), Notes()) for _ in range(2)]
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda cache: cache.fetch(source), caches))
    assert (tmp_path / "cache/d/f").read_bytes() == BODY and len(server.requests) == 1


def test_a_wrong_part_from_an_earlier_run_is_discarded(get, server, tmp_path):
    put(tmp_path / "cache/d/.f.part", b"something else")
    assert get(rows(f"{server.url}/a")).inputs["path"][0].read_bytes() == BODY


def test_a_dead_host_costs_the_tries_of_one_file(get, server, other_server, waits):
    other_server.faults["/a"] = ["mute"] * 99
    urls = (f"http://127.0.0.1:{closed_port()}/a", f"{other_server.url}/a", f"{server.url}/a")
    assert len(get([row for i in range(20) for row in rows(*urls, file=f"d/{i}")]).sources) == 20
    assert len(other_server.requests) == 3 and waits == [0.5, 1]


def test_a_checksum_may_be_in_upper_case(get, server):
    assert get([("d/f", f"{server.url}/a", "", SHA.upper())]).sources[0]["sha256"] == SHA


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_an_untrusted_certificate_is_explained_and_the_advice_works(get, tmp_path, monkeypatch, waits):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    make = "openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run([*make.split(), "-out", certificate, "-keyout", key], check=True, capture_output=True)
    with Server(certificate, key) as secure:
        secure.files["/a"] = BODY
        with pytest.raises(InputError, match=r"not trusted \(self.signed certificate\).*REQUESTS_CA_BUNDLE"):
            get(rows(f"{secure.url}/a"))
        assert not waits and not secure.requests
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
        assert get(rows(f"{secure.url}/a")).inputs["path"][0].read_bytes() == BODY


def quota(seconds):
    """The headers with which GitHub says that a quota is used up."""
    return {"x-ratelimit-remaining": "0", "x-ratelimit-reset": round(time.time() + seconds)}


@pytest.mark.parametrize(
    "replies, expected",
    [
        (lambda: [(429, {})] * 2, [60, 120]),
        (lambda: [(429, {"Retry-After": "soon"})], [60]),
        (lambda: [(403, {"Retry-After": "60"})], [60]),
        (lambda: [(429, {"Retry-After": formatdate(time.time() + 90, usegmt=True)})], [90]),
        (lambda: [(403, quota(100))], [100]),
        (lambda: [(403, quota(3000) | {"x-ratelimit-remaining": "12"})], [0.5]),
    ],
)
def test_a_short_rate_limit_is_waited_out(get, server, waits, capsys, replies, expected):
    server.faults["/a"] = replies()
    assert get(rows(f"{server.url}/a")).inputs["path"][0].read_bytes() == BODY
    assert waits == pytest.approx(expected, abs=10)
    assert ("is limiting requests" in capsys.readouterr().out) == (expected != [0.5])


@pytest.mark.parametrize(
    "reply, tries",
    [((429, {}), 3), ((429, {"Retry-After": "5"}), 3), ((429, {"Retry-After": "1800"}), 1), ((403, quota(36000)), 1)],
)
def test_a_long_rate_limit_says_to_rerun_and_the_rerun_goes_on(get, server, reply, tries):
    table = [rows(server.url + url, file=f"d{url}")[0] for url in ("/a", "/b", "/moved")]
    server.faults["/b"] = [reply] * tries
    with pytest.raises(InputError, match=r"(?s)d/b \(nor 1 other file\).*Rerun later.*so far are kept") as error:
        get(table)
    assert "Put the file" not in str(error.value)
    assert [path for path, _ in server.requests] == ["/a"] + ["/b"] * tries
    server.requests.clear()
    assert len(get(table).sources) == 3
    assert [path for path, _ in server.requests] == ["/b", "/moved"]


def packed(files):
    with tarfile.open(fileobj=(buffer := io.BytesIO()), mode="w:gz") as tar:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return buffer.getvalue()


COMMIT = "c0ffee" + "0" * 34
ARCHIVE = f"/owner/repo/archive/{COMMIT}.tar.gz"
LONG_LIMIT = (429, {"Retry-After": "1800"})


@pytest.fixture
def limited(server, other_server, monkeypatch):
    """Rows of three files in one repository. `server` serves one and then limits; `other_server` has the archive."""
    monkeypatch.setattr(github, "FILES", server.url)
    monkeypatch.setattr(github, "ARCHIVES", other_server.url)
    folder = f"/owner/repo/{COMMIT}/data"
    server.files[f"{folder}/a"] = BODY
    server.faults[f"{folder}/b"] = [LONG_LIMIT]
    other_server.files[ARCHIVE] = packed({f"repo-{COMMIT}/data/{name}": BODY for name in "abcd"})
    return [rows(f"{server.url}{folder}/{name}", file=f"d/{name}")[0] for name in "abc"]


def test_rate_limited_files_come_from_one_archive(get, limited, server, other_server, tmp_path):
    fetched = get(limited)
    assert [path.read_bytes() for path in fetched.inputs["path"]] == [BODY] * 3
    assert [source["origin"] for source in fetched.sources] == [limited[0][1], *[other_server.url + ARCHIVE] * 2]
    assert (len(server.requests), len(other_server.requests)) == (2, 1)
    assert [path.name for path in (tmp_path / "cache").iterdir()] == ["d"] and not (tmp_path / "cache/d/d").exists()


@pytest.mark.parametrize(
    "archive, cause, kept",
    [
        (packed({"top/data/b": BODY[::-1], "top/data/c": BODY}), "wrong checksum", "ac"),
        (packed({"top/other/b": BODY, "top/data/c": BODY}), "does not hold it", "ac"),
        (b"<html>Sign in</html>", "a damaged archive", "a"),
        (packed({"top/data/b": BODY})[:300], "a damaged archive", "a"),
        (bytes(200_000), "the archive is over", "a"),
        (None, "HTTP 404", "a"),
    ],
    ids=["wrong member", "no member", "page", "cut", "huge", "absent"],
)
def test_only_verified_members_enter_the_cache(get, limited, other_server, tmp_path, monkeypatch, archive, cause, kept):
    monkeypatch.setattr(github, "MAX_ARCHIVE_BYTES", 100_000)
    other_server.files[ARCHIVE] = archive
    with pytest.raises(InputError, match=f"(?s)could not get d/b.*HTTP 429.*tar.gz: .*{cause}.*Rerun later"):
        get(limited)
    assert sorted(path.name for path in (tmp_path / "cache/d").glob("[!.]*")) == list(kept)


@pytest.fixture
def sectors(server):
    classes = {"A": "Energy", "BRK-B": "Financials", "C": "Utilities", "D": "Energy"}
    return [(f"d/{name}.csv", f"{server.url}/a", "", SHA, "", "", "", label) for name, label in classes.items()]


def test_only_the_chosen_classes_are_fetched(get, server, sectors, tmp_path):
    def fetched(**settings):
        return [path.stem for path in get(sectors, **settings).inputs["path"]]

    assert fetched(classes=["Energy", "Utilities"]) == ["A", "C", "D"] and len(server.requests) == 3
    assert fetched() == ["A", "BRK-B", "C", "D"]
    assert fetched(classes=["Energy"]) == ["A", "D"]  # whatever else the cache holds
    own = put(tmp_path / "own.csv", "ticker,size\nbrk.b,large\nC,small\n")
    assert fetched(classes=["large", "small"], labels=str(own)) == ["BRK-B", "C"]
    with pytest.raises(InputError, match="source:d has no class 'Enrgy', which `classes` names. Did you mean 'Energy'"):
        fetched(classes=["Enrgy", "Utilities"])


def test_the_announcement_and_the_stamp_follow_the_classes(tmp_path):
    def config(classes, table):
        shared = {"cache": str(tmp_path / "cache"), "download": {"sources": str(table)}}
        return config_for(shared, kind="prices", path="source:sp500/prices", labels="source:-", classes=classes)

    energy, paper = ["Energy", "Utilities"], ["Financials", "Information Technology"]
    assert "63 files" in pending_downloads(config(energy, SOURCES), ["d"], None)[1]
    assert "159 files" in pending_downloads(config(paper, SOURCES), ["d"], None)[1]
    edited = put(tmp_path / "sources.tsv", SOURCES.read_text().replace("stock_data/XOM.csv", "moved/XOM.csv"))
    for classes, reruns in ((energy, True), (paper, False)):
        before, after = (input_digests(config(classes, table), "d") for table in (SOURCES, edited))
        assert (before != after) == reruns


def test_energy_against_utilities_on_the_real_prices(mirror, tmp_path):
    config = load_config(yaml.safe_load((ROOT / "config/sp500_energy_utilities.yaml").read_text()))
    settings = config.reading("sp500")
    needed = needed_sources(read_sources(SOURCES), settings.path, settings)
    if not all((mirror / source.file).exists() for source in needed):
        pytest.skip("the mirror lacks these sectors")
    data = read_dataset(fetch(settings, tmp_path, str(mirror), config.download).inputs, settings)
    listed = {Path(source.file).stem: source.label for source in needed}
    assert dict(zip(data.ids, data.labels, strict=True)).items() <= listed.items()
    assert set(data.labels) == {"Energy", "Utilities"} and "not in the data (2): DO, SE" in said(data)


def test_licence_and_credit_are_recorded_where_given(get, server):
    url = f"{server.url}/a"
    table = [(*rows(url)[0], "", "CC0", "A survey, 2019"), *rows(url), *rows(url, file="d/g")]
    assert get(table).sources == [
        {"file": "d/f", "origin": url, "sha256": SHA, "licence": "CC0", "credit": "A survey, 2019"},
        {"file": "d/g", "origin": url, "sha256": SHA},
    ]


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
    server.files["/t"] = packed({"top/x/1": b"", "top/other/1": b""})
    digest = hashlib.sha256(f"{hashlib.sha256().hexdigest()}  top/x/1\n".encode()).hexdigest()
    assert not get([("d/t.gz", f"{server.url}/t", "", digest, "x=1")]).notes
    assert "digest differs" in said(get([("d/t.gz", f"{server.url}/t", "", SHA, "x=1")]))
    with pytest.raises(InputError, match="files, not"):
        get([("d/t.gz", f"{server.url}/t", "", digest, "x=2")])


def test_a_doubtful_archive_is_the_last_resort(get, server):
    server.files |= {"/doubtful": packed({"top/x/1": b"other"}), "/exact": packed({"top/x/1": b""})}
    digest = hashlib.sha256(f"{hashlib.sha256().hexdigest()}  top/x/1\n".encode()).hexdigest()
    table = [("d/t.gz", server.url + url, "", digest, "x=1") for url in ("/doubtful", "/exact")]
    server.faults["/exact"] = [LONG_LIMIT]
    with pytest.raises(InputError, match="(?s)content differs.*Rerun later"):
        get(table)
    fetched = get(table)
    assert fetched.sources[0]["origin"].endswith("/exact") and not fetched.notes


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
        server.add_maf("TCGA-X", f"id{number}", content, f"S{number}", f"P{number}")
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


def add_aliquots(server, with_case_ids):
    """Ann's metastasis sorts before her primary tumour, and no barcode shows its patient."""
    for barcode, patient, tumour in [("A1", "Ann", "Metastatic"), ("B2", "Ann", "Primary"), ("C3", "Bo", "Primary")]:
        case_id = f"{len(patient):08}-0000-0000-0000-000000000000" if with_case_ids else ""
        content = gzip.compress(f"Hugo_Symbol\tTumor_Sample_Barcode\tcase_id\nTP53\t{barcode}\t{case_id}\n".encode())
        server.add_maf("CPTAC-3", f"id{barcode}", content, barcode, patient, tumour)


def read_aliquots(get, **options):
    own = {"labels": [Path(options["labels"])]} if "labels" in options else {}
    settings = config_for(kind="maf", path="gdc:CPTAC-3", **options).reading("d")
    return read_dataset(get([], "gdc:CPTAC-3").inputs | own, settings)


def forget_patients(listing):
    """Make the listing one of release 0.2."""
    kept = ("file_id", "file_name", "md5sum", "file_size", "barcode")
    listing.write_text(json.dumps([{key: entry[key] for key in kept} for entry in json.loads(listing.read_text())]))


def test_a_project_outside_tcga_keeps_its_patients(get, server, tmp_path):
    add_aliquots(server, with_case_ids=False)
    assert list(read_aliquots(get).ids) == ["B2", "C3"]
    assert list(read_aliquots(get, unit="aliquot", group_by_patient=True).groups) == ["Ann", "Ann", "Bo"]
    assert "can be in different folds" in said(read_aliquots(get, unit="aliquot"))
    labels = put(tmp_path / "labels.csv", "patient,stage\nBo,late\nAnn,early\n")
    assert list(read_aliquots(get, labels=str(labels)).labels) == ["early", "late"]


def test_under_a_listing_without_patients_the_mafs_name_them(get, server, tmp_path):
    add_aliquots(server, with_case_ids=True)
    get([], "gdc:CPTAC-3")
    forget_patients(tmp_path / "cache/gdc/CPTAC-3/listing.json")
    server.requests.clear()
    assert list(read_aliquots(get).ids) == ["A1", "C3"] and not server.requests


def test_a_cache_that_names_no_patients_is_refused_until_it_is_listed_again(get, server, tmp_path):
    add_aliquots(server, with_case_ids=False)
    get([], "gdc:CPTAC-3")
    forget_patients(listing := tmp_path / "cache/gdc/CPTAC-3/listing.json")
    with pytest.raises(InputError, match="would count as several patients. Delete listing.json"):
        read_aliquots(get)
    listing.unlink()
    server.requests.clear()
    assert list(read_aliquots(get).ids) == ["B2", "C3"]
    assert {path for path, _ in server.requests} == {"/files"}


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


def test_the_listing_gets_more_time_than_a_file(get, server, project, waits):
    server.faults["/files"] = [2.0]  # twice the time-out
    assert len(get([], project).sources) == 5 and not waits


def test_a_rate_limit_on_the_listing_says_to_rerun(get, server, project):
    server.faults["/files"] = [(429, {"Retry-After": "1800"})]
    with pytest.raises(InputError, match="(?s)could not list TCGA-X.*1,800 s.*Rerun later"):
        get([], project)


TABLE = "tcga_x/TCGA-X.zip"


def test_the_table_comes_first_and_the_gdc_if_that_is_gone(get, server, project):
    table = rows(f"{server.url}/a", file=TABLE)
    server.faults["/a"] = [404, 404]
    fetched = get(table, f"source:{TABLE}", fallback=project)
    assert [note.level for note in fetched.notes] == ["warning"] and "fallback gdc:TCGA-X" in said(fetched)
    data = read_dataset(fetched.inputs, config_for(kind="maf", path=f"source:{TABLE}", fallback=project).reading("d"))
    assert list(data.ids) == ["S0", "S2", "S3", "S4"]

    server.requests.clear()
    assert get(table, f"source:{TABLE}", fallback=project).inputs == fetched.inputs  # the cached project serves
    fetched = get(table, f"source:{TABLE}", fallback=project)  # but it does not displace the table
    assert [source["file"] for source in fetched.sources] == [TABLE] and not fetched.notes
    assert [path for path, _ in server.requests] == ["/a", "/a"]


@pytest.mark.parametrize("fault", [LONG_LIMIT, (429, {}), 403, 407, 503, "html", "wrong", "cut, no ranges", "refused"])
def test_a_failure_that_may_pass_never_leads_to_the_fallback(get, server, other_server, project, fault):
    get([], project)  # not even if the fallback is at hand
    other_server.files["/a"], other_server.faults["/a"] = BODY, [fault] * 9
    host = f"http://127.0.0.1:{closed_port()}" if fault == "refused" else other_server.url
    with pytest.raises(InputError, match=f"(?s)could not get d/f.*To use it, set `path` to {project}"):
        get(rows(f"{server.url}/gone", f"{host}/a"), "source:d/f", fallback=project)


def test_a_passing_failure_of_the_gdc_does_not_lead_to_the_fallback(get, server, other_server, project):
    other_server.files["/a"] = BODY
    server.faults["/data/id2"] = [LONG_LIMIT]
    with pytest.raises(InputError, match="(?s)could not get gdc/TCGA-X/id2.*Rerun later"):
        get(rows(f"{other_server.url}/a"), project, fallback="source:d/f")
    assert not other_server.requests


def test_a_mirror_that_is_down_leads_neither_to_the_fallback_nor_to_a_new_listing(
    get, server, other_server, project, tmp_path
):
    other_server.faults |= {"/d/f": [503] * 3, "/gdc/TCGA-X/listing.json": [503] * 3}
    for mirror in (other_server.url, tmp_path / "unmounted"):
        with pytest.raises(InputError, match="this failure may pass"):
            get(rows(f"{server.url}/gone"), "source:d/f", mirror, fallback=project)
        with pytest.raises(InputError, match="could not get .*listing.json"):
            get([], project, mirror)
    assert {path for path, _ in server.requests} == {"/gone"}


def test_a_damaged_listing_is_not_replaced_unasked(get, server, project, tmp_path):
    put(tmp_path / "cache/gdc/TCGA-X/listing.json", '[{"file_id": "id0"')
    with pytest.raises(InputError, match="listing.json is damaged. Delete it"):
        get([], project)
    assert not server.requests


def test_a_config_that_asks_for_the_gdc_inherits_no_fallback():
    assert load_config({}).reading("tcga_gbm").fallback == "gdc:TCGA-GBM"
    assert load_config({"datasets": {"tcga_gbm": {"path": "gdc:TCGA-GBM"}}}).reading("tcga_gbm").fallback is None


def test_both_failures_are_told(get, server):
    with pytest.raises(InputError, match="(?s)HTTP 404.*fallback failed too.*no open masked MAFs"):
        get(rows(f"{server.url}/gone"), "source:d/f", fallback="gdc:TCGA-NONE")


@pytest.mark.parametrize(
    "path, fallback",
    [
        ("gdc:TCGA-Y", "gdc:TCGA-X"),
        ("gdc:TCGA-Y", f"source:{TABLE}"),
        ("source:mine/TCGA-Y.zip", "gdc:TCGA-X"),
        ("source:mine/TCGA-Y.zip", f"source:{TABLE}"),
    ],
)
def test_an_inherited_fallback_does_not_replace_another_project(get, server, project, path, fallback):
    table = rows(f"{server.url}/a", file=TABLE) + rows(f"{server.url}/gone", file="mine/TCGA-Y.zip")
    get(table, f"source:{TABLE}")
    get(table, project)
    with pytest.raises(InputError, match="could not (list |get mine/)TCGA-Y"):
        get(table, path, fallback=fallback)


def test_an_inherited_fallback_leaves_other_choices_alone(get, server, project):
    table = rows(f"{server.url}/a", file=TABLE) + rows(f"{server.url}/gone", file="labels.csv")
    assert not get(table, "mine.maf", fallback=project).inputs and not server.requests
    with pytest.raises(InputError, match="could not get labels.csv"):
        get(table, f"source:{TABLE}", fallback=project, labels="source:labels.csv")
    fetched = get(table, project, fallback=project)  # the table is in the cache by now
    assert len(fetched.sources) == 5 and not fetched.notes
