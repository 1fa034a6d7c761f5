"""The server as a process: who may reach it, and how it starts and ends."""

import json
import os
import signal
import socket
import subprocess
from http.client import HTTPConnection
from pathlib import Path
from queue import SimpleQueue
from urllib.parse import urlsplit
from urllib.request import url2pathname

import psutil
import pytest

from ascertain.studies import load_scenario
from ascertain.studies.page.draft import draft_of
from tests.studies.cli.test_shell import run
from tests.studies.page.served import served
from tests.studies.running.helpers import wait_until

pytest.importorskip("shiny")
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "AAAAAAAAAAAAAAAAAAAAAA==",
}


def statuses(port, root, headers):
    """Of a request and of a websocket. Whatever the headers say, both go to our own server."""
    found = []
    for path, more in ((root, {}), (f"{root}websocket/", UPGRADE)):
        connection = HTTPConnection("127.0.0.1", port)
        connection.request("GET", path, headers=headers | more)
        found.append(connection.getresponse().status)
        connection.close()
    return found


def check_who_may_reach_it(server, port, root):
    listening = [c.laddr for c in server.net_connections() if c.status == psutil.CONN_LISTEN]
    assert {*listening} == {("127.0.0.1", port)}
    for host in (f"127.0.0.1:{port}", f"localhost:{port}"):
        assert statuses(port, root, {"Host": host, "Origin": f"http://{host}"}) == [200, 101]
    for foreign in (
        {"Host": f"other.invalid:{port}"},
        {"Host": "localhost.other.invalid", "Origin": "http://localhost.other.invalid"},
        {"Origin": "http://other.invalid"},
        {"Origin": f"http://127.0.0.1:{port + 1}"},
        {"Origin": "null"},
    ):
        assert statuses(port, root, foreign) == [403, 403], foreign
    for wrong in ("/", "/page.js", f"{root[:-2]}/", f"{root[:-1]}0/", "/%C3%A9/"):
        assert statuses(port, wrong, {}) == [403, 403], wrong


def test_only_its_own_page_reaches_it_and_ctrl_c_ends_every_worker(tmp_path):
    from websockets.sync.client import connect

    draft = draft_of(load_scenario("planning")).model_dump()
    asked = {"revision": 1, "run": 1, "draft": draft, "options": {"reps": "5000000"}}
    with served("planning", stderr=subprocess.PIPE, cwd=tmp_path) as (process, address):
        server, port = psutil.Process(process.pid), urlsplit(address).port
        check_who_may_reach_it(server, port, root := urlsplit(address).path)
        with connect(
            f"ws://127.0.0.1:{port}{root}websocket/", proxy=None, ping_interval=None
        ) as tab:
            tab.send(json.dumps({"method": "init", "data": {"simulate": asked}}))
            while not json.loads(tab.recv(240)).get("custom", {}).get("progress", {}).get("share"):
                pass
            workers = server.children(recursive=True)
            os.killpg(process.pid, signal.SIGINT)
            assert process.wait(60) == 0
        assert workers
        wait_until(lambda: not any(map(is_alive, workers)))
        assert process.stderr.read() == ""
    assert not any(tmp_path.iterdir())


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_the_secret_is_new_each_time_and_stays_off_the_browsers_command_line(monkeypatch):
    from ascertain.studies.page import server

    addresses, opened = [], SimpleQueue()

    def until_opened(self, sockets):
        file = Path(url2pathname(urlsplit(argument := opened.get(timeout=60)).path))
        assert urlsplit(addresses[-1]).path not in argument
        assert addresses[-1] in file.read_text("utf-8")
        assert file.parent.stat().st_mode & 0o077 == 0

    monkeypatch.setattr("webbrowser.open", opened.put)
    monkeypatch.setattr("uvicorn.Server.run", until_opened)
    monkeypatch.setattr("multiprocessing.active_children", list)  # other tests' workers
    for _ in range(2):
        server.serve("planning", 0, browser=True, announce=addresses.append)
    assert len({urlsplit(address).path for address in addresses}) == 2


def test_a_port_in_use_gets_a_clear_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run("serve", "--no-browser", "--port", port := taken.getsockname()[1])
    assert result.exit_code == 2
    assert f"Port {port} is in use" in result.stderr


def test_without_shiny_the_command_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr("ascertain.studies.cli.commands.find_spec", lambda name: None)
    result = run("serve")
    assert result.exit_code == 2
    assert 'pip install "shiny' in " ".join(result.stderr.split())
