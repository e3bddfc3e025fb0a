"""Runs the manual's web application under gunicorn, with readers and writers at once."""

import http.client
import json
import os
import re
import shlex
import socket
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from places import ROOT
from test_manual import blocks_of, run_console

import dyntree

PAGE = ROOT / "docs" / "servers.md"


@pytest.fixture(params=[[], ["--preload"]], ids=["imported by each", "preloaded"])
def ask(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    blocks = dict(blocks_of(PAGE))
    run_console(blocks["console"], {})
    (tmp_path / "shop.py").write_text(blocks["python"])
    [(threads, line)] = re.findall(r"DYNTREE_THREADS=(\d) (gunicorn .*)", PAGE.read_text())

    def ask(method, path):
        connection = http.client.HTTPConnection(*listener.getsockname(), timeout=120)
        try:
            connection.request(method, path)
            response = connection.getresponse()
            body = response.read()
        finally:
            connection.close()
        return response.status, json.loads(body) if response.status == 200 else None

    with socket.create_server(("127.0.0.1", 0)) as listener:
        command = [sys.executable, "-m", *shlex.split(line), *request.param]
        with subprocess.Popen(
            [*command, "--bind", f"fd://{listener.fileno()}"],
            pass_fds=[listener.fileno()],
            env={**os.environ, "DYNTREE_THREADS": threads, "HOME": str(tmp_path)},
        ) as server:
            try:
                yield ask
            finally:
                server.terminate()


def test_each_item_is_sold_once_and_readers_see_every_sale(ask):
    def buy_and_look(_):
        status, answer = ask("POST", "/buy/S-1")
        listed, products = ask("GET", "/browse/garden/seeds")
        seen = {one["sku"]: one["stock"] for one in products}
        left = answer["left"] if answer else 0
        assert listed == 200 and seen["S-2"] == 85 and seen.get("S-1", 0) <= left
        return status, left

    with ThreadPoolExecutor(16) as pool:
        sales = Counter(pool.map(buy_and_look, range(230)))
    assert sales == {(409, 0): 30, **{(200, left): 1 for left in range(200)}}
    assert ask("GET", "/browse/garden/no-such")[0] == ask("POST", "/buy/no-such")[0] == 404
    with dyntree.open("shop.db") as db:
        db.check()
        with db.write() as txn:
            shop = txn["catalogue"]
            shop.insert_right_child(
                shop.lookup("Kitchen"), sku="T-5", name="Pot", price=3.1, stock=1
            )
            assert [one["sku"] for one in ask("GET", "/browse/kitchen")[1]] == ["T-4"]
        assert db.version == 202
    cheapest = ask("GET", "/browse/kitchen")[1][0]
    assert cheapest == {"sku": "T-5", "name": "Pot", "price": "3.10", "stock": 1}
