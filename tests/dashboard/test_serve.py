"""What `mile` tells a lecturer before it becomes the server."""

import os
import runpy
import socket
import sys
from types import SimpleNamespace
from unittest.mock import patch

import psutil
import pytest
import streamlit as st

from mile_core.cli import main
from mile_core.commands import serve
from mile_core.dashboard import address


@pytest.fixture(autouse=True)
def machine(monkeypatch):
    """Four networks, of which students share one. Nothing is bound or started."""
    numbers = {"lo": "127.0.0.1", "docker": "172.17.0.1", "cable": "10.0.0.9", "wifi": "10.1.2.3"}
    cards = {k: [SimpleNamespace(family=socket.AF_INET, address=v)] for k, v in numbers.items()}
    states = {name: SimpleNamespace(isup=name != "cable") for name in numbers}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: cards)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: states)
    monkeypatch.setattr(serve, "_free_port", lambda host, port: 8502)
    monkeypatch.setattr(runpy, "run_module", lambda *module, **how: None)
    monkeypatch.setattr(sys, "argv", [])
    with patch.dict(os.environ, BROWSER="any"):
        yield


def test_a_class_is_given_an_address_to_type_and_links_use_it(capsys, monkeypatch):
    assert main(["--host", "0.0.0.0", "--base-path", "/mile/", "--no-browser"]) == 0
    assert capsys.readouterr().out.splitlines()[:3] == [
        "MILE is at http://127.0.0.1:8502/mile",
        "Students on this network type http://10.1.2.3:8502/mile",
        "  or http://172.17.0.1:8502/mile",
    ]
    assert "MILE_OPEN" not in os.environ
    monkeypatch.setattr(st, "context", SimpleNamespace(url="http://127.0.0.1:8502/mile/iv"))
    monkeypatch.setattr(st, "session_state", {"path": "iv"})
    assert address.link("k=7") == "http://10.1.2.3:8502/mile/iv?k=7"


def test_in_a_container_the_address_for_students_can_be_given(capsys, monkeypatch):
    monkeypatch.setenv("MILE_ADDRESS", "http://192.168.1.23:80")
    assert main(["--host", "0.0.0.0"]) == 0
    assert "type http://192.168.1.23:80\nCtrl+C" in capsys.readouterr().out
    monkeypatch.setenv("MILE_ADDRESS", "192.168.1.23")
    assert main(["--host", "0.0.0.0"]) == 2
    assert "MILE_ADDRESS needs an address such as" in capsys.readouterr().err


def test_an_unusable_base_path_is_named(capsys):
    assert main(["--base-path", "http://hub/mile"]) == 2
    assert "--base-path needs a path such as /mile" in capsys.readouterr().err
