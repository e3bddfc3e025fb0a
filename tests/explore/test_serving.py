"""The explorer's server, asked over real sockets."""

import io
import json
import signal
import socket
import subprocess
import threading
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlencode, urlsplit

import pytest
from commands import COMMAND, failure

import dyntree
from dyntree._explore import questions
from dyntree._explore.serving import Explorer
from dyntree._explore.sources import DatabaseSource
from dyntree.planar import Embedding


def fetch(url, path="", method="GET", **headers):
    parts = urlsplit(url)
    with closing(HTTPConnection(parts.netloc)) as connection:
        connection.request(method, path if path[:1] == "/" else parts.path + path, headers=headers)
        response = connection.getresponse()
        return response.status, response.read(), response.headers


def ask(url, question, **words):
    status, body, headers = fetch(url, f"ask/{question}?{urlencode(words)}")
    assert status == 200, body
    return json.loads(body) if "json" in headers["content-type"] else body


@pytest.fixture
def url(db, apes):
    with db.write() as txn:
        txn["apes"], txn["none"] = apes, dyntree.Tree()
        txn["triangle"] = Embedding.from_edges([(0, 1), (1, 2), (2, 0)])
    with Explorer(DatabaseSource(db), 0) as explorer:
        yield explorer.url


def test_the_command_prints_its_address_first_and_stops_on_ctrl_c(db, path, apes):
    with db.write() as txn:
        txn["a b"] = apes
    db.tag("first")
    words = [*COMMAND, "explore", path, "--no-browser", "--name", "a b", "--at", "first"]
    with subprocess.Popen(
        words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as server:
        url = server.stdout.readline().strip()
        status, page, _ = fetch(url)
        server.send_signal(signal.SIGINT)
        assert server.communicate() == ("", "") and server.returncode == 0
    assert url.startswith("http://127.0.0.1:") and url.endswith("/#name=a+b&at=1")
    assert status == 200 and b"<title>dyntree</title>" in page


def test_the_command_refuses_before_it_serves(db, path, tmp_path):
    assert "nothing.db" in failure("explore", tmp_path / "nothing.db")
    assert "'apes'" in failure("explore", path, "--name", "apes")
    assert "7" in failure("explore", path, "--at", "7")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "in use" in failure("explore", path, "--port", taken.getsockname()[1])


def test_nothing_is_served_without_the_token_or_to_another_host(url):
    token = urlsplit(url).path
    for path in "/", "/main.js", "/ask/catalog", token[:-2] + "/", "/%C3%A9/", "/x" + token:
        assert fetch(url, path)[0] == 403
    assert fetch(url, Host="attacker.example")[0] == 400
    assert fetch(url, Host="localhost:9")[0] == 200
    assert fetch(url, "../frames.py")[0] == fetch(url, "%2e%2e/frames.py")[0] == 404
    assert fetch(url, "ask/catalog", "POST")[0] == 405
    for path in "", "main.js", "ask/catalog", "/":
        policy = fetch(url, path)[2]["content-security-policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy


def test_a_browser_is_started_on_an_address_that_works_once(apes, monkeypatch, capsys):
    opened, is_open = [], threading.Event()
    monkeypatch.setattr("webbrowser.open", lambda url: (opened.append(url), is_open.set()))
    with apes.explore() as explorer:
        assert is_open.wait(30) and capsys.readouterr().out == explorer.url + "\n"
        assert urlsplit(explorer.url).path not in opened[0]
        assert fetch(opened[0])[2]["location"] == urlsplit(explorer.url).path
        assert fetch(opened[0])[0] == 403
    with pytest.raises(ConnectionRefusedError):
        fetch(explorer.url)


def test_a_bad_request_is_told_why(url):
    for request, status, cause in [
        ("nothing", 404, "no such question"),
        ("frame?name=apes", 400, "lacks 'rows'"),
        ("frame?name=apes&rows=100000", 400, "from 10 to 400"),
        ("frame?name=apes&rows=50&start=-1", 400, "whole number"),
        ("frame?name=apes&rows=50&top=99", 404, "99"),
        ("frame?name=apes&rows=50&color=age", 404, "'age'"),
        ("frame?name=apes&rows=50&at=9", 404, "9"),
        ("frame?name=triangle&rows=50", 400, "no tree"),
        ("frame?name=none&rows=50", 400, "no nodes"),
        ("about?name=%00", 404, "no tree or embedding"),
        ("totals?name=apes&sum=rank", 400, "no numbers"),
        ("search?name=apes&text=" + "a" * 999, 400, "200 characters"),
        ("clade?name=apes&format=directory", 400, "one of"),
        ("changes?name=triangle&since=1&at=1", 400, "only trees"),
        ("picture?name=apes", 400, "no embedding"),
    ]:
        answer = fetch(url, "ask/" + request)
        assert (answer[0], cause in answer[1].decode()) == (status, True), (request, answer[1])


def test_no_mix_of_words_is_an_error_of_the_server(url):
    usual = {"name": "apes", "rows": 50, "node": 1, "text": "o", "format": "table"}
    names = [
        "name",
        "rows",
        "node",
        "text",
        "top",
        "start",
        "end",
        "offset",
        "from",
        "at",
        "since",
        "color",
        "sum",
    ]
    values = ["", "0", "1", "7", "9" * 18, "9" * 30, "length", "none", "\udcff", "٣"]
    for question in questions.ANSWERS:
        for words in ({name: value} for name in names for value in values):
            query = urlencode(usual | words, errors="surrogateescape")
            assert fetch(url, f"ask/{question}?{query}")[0] in (200, 400, 404), (question, words)


def test_it_sees_commits_and_past_versions_and_what_changed(url, db):
    with db.write(message="in English") as txn:
        txn["apes"].columns["name"][5] = "Chimpanzees"
        txn["apes"].delete(4)
        txn["apes"].move(7, 1)
        added = txn["apes"].insert_right_child(5, name="paniscus")
    assert ask(url, "present") == {"present": 2}
    assert ask(url, "catalog")["versions"][-1]["message"] == "in English"
    assert "Pan" in ask(url, "frame", name="apes", rows=99, at=1)["labels"]
    frame = ask(url, "frame", name="apes", rows=99, at=2, since=1)
    marks = {
        label: one for label, one in zip(frame["labels"], frame["changes"], strict=True) if one
    }
    assert marks == {
        "Homo": "removed",
        "Chimpanzees": "changed",
        "paniscus": "added",
        "Pongo": "moved",
    }
    lines = [
        tuple(one.values()) for one in ask(url, "changes", name="apes", at=2, since=1)["lines"]
    ]
    assert lines == [
        ("removed", -1, "erectus", None, "Homo", None),
        ("added", added, "paniscus", None, None, "Chimpanzees"),
        ("moved", 7, "Pongo", None, "Hominidae", "Homininae"),
        ("changed", 5, "Chimpanzees", "name", "Pan", "Chimpanzees"),
    ]
    assert ask(url, "changes", name="apes", at=2, since=1, offset=3)["lines"][0]["node"] == 5
    with db.write() as txn:
        txn["new"] = txn["apes"].extract(5)
    assert ask(url, "changes", name="new", at=3, since=2)["counts"] == ["3 added"]


def test_no_transaction_is_left_open(url, db, monkeypatch):
    with db.write() as txn:
        txn["apes"].delete(4)
    begun, read = [], dyntree.Database.read
    monkeypatch.setattr(
        dyntree.Database, "read", lambda *given: begun.append(read(*given)) or begun[-1]
    )
    ask(url, "frame", name="apes", rows=99, at=1, since=2)
    ask(url, "catalog")
    assert fetch(url, "ask/node?name=apes&node=4")[0] == 404
    assert len(begun) > 4
    for transaction in begun:
        with pytest.raises(dyntree.TransactionError, match=r"ended|rolled|closed"):
            len(transaction)


def test_only_the_latest_versions_and_the_tagged_ones_are_listed(url, db, monkeypatch):
    monkeypatch.setattr("dyntree._explore.sources._MOST_VERSIONS", 2)
    db.tag("first")
    for number in range(5):
        with db.write() as txn:
            txn["apes"].attrs["n"] = number
    assert [one["number"] for one in ask(url, "catalog")["versions"]] == [
        1,
        db.version - 1,
        db.version,
    ]


def test_clades_and_pictures(url, apes, monkeypatch, tmp_path):
    newick = ask(url, "clade", name="apes", node=2, format="newick")
    assert newick == b"(sapiens:4.0,erectus:8.0)Homo:2.0;\n"
    table = dyntree.read(io.BytesIO(ask(url, "clade", name="apes", format="table")), "table")
    assert (
        table.columns["rank"][table.lookup("Pan")] == "genus"
        and table.to_parens() == apes.to_parens()
    )
    (tmp_path / "s").write_bytes(ask(url, "clade", name="apes", node=5, format="snapshot"))
    assert dyntree.Snapshot.open(tmp_path / "s").show() == "Pan\n└── troglodytes"
    assert ask(url, "picture", name="triangle").startswith(b"\x89PNG")
    assert ask(url, "catalog")["entries"][-1]["size"] == "3 vertices, 3 edges and 2 faces"
    monkeypatch.setattr(questions, "_MOST_SAVED", 7)
    assert b"dyntree export" in fetch(url, "ask/clade?name=apes&format=table")[1]


def test_a_tree_in_memory_is_followed_while_it_is_edited(apes, capsys):
    with apes.explore(browser=False) as explorer:
        before, stop = ask(explorer.url, "present")["present"], threading.Event()

        def edit():
            while not stop.is_set():
                apes.delete_subtree(apes.graft(2, apes.extract(5))[0])

        (editor := threading.Thread(target=edit)).start()
        try:
            sizes = {
                len(ask(explorer.url, "frame", name="tree", rows=99)["labels"]) for _ in range(20)
            }
        finally:
            stop.set()
            editor.join()
        assert sizes <= {8, 10} and (after := ask(explorer.url, "present")["present"]) > before
        assert ask(explorer.url, "present")["present"] == after
        apes.columns["name"][0] = "Apes"
        assert ask(explorer.url, "present")["present"] > after


def test_a_tree_of_a_transaction_outlives_it(db, apes, capsys):
    with db.write() as txn:
        txn["apes"] = apes
        explorer = txn["apes"].explore(browser=False)
    with explorer:
        assert len(ask(explorer.url, "frame", name="tree", rows=99)["labels"]) == 8
