"""One test for each private part of a library that mile_core/dashboard/internals.py uses.

A failure here means that an upgrade has moved or changed that part.
"""

import asyncio
import socket
import sys
from contextlib import contextmanager
from threading import Thread

import pytest
import uvicorn
from starlette.formparsers import MultiPartParser
from starlette.requests import Request
from streamlit.runtime import Runtime, RuntimeConfig
from streamlit.runtime.memory_media_file_storage import MemoryMediaFileStorage
from streamlit.runtime.memory_uploaded_file_manager import MemoryUploadedFileManager
from streamlit.runtime.uploaded_file_manager import UploadedFileRec
from streamlit.testing.v1 import AppTest

from mile_core.dashboard import internals


class Browser:
    client_context = None

    def write_forward_msg(self, message):
        pass


@pytest.fixture
def with_session(tmp_path, monkeypatch):
    """Calls a function with a real runtime of Streamlit's and the id of a session in it."""
    monkeypatch.setattr(Runtime, "_instance", None)
    (tmp_path / "page.py").touch()

    async def call(function):
        storage, files = MemoryMediaFileStorage("/media"), MemoryUploadedFileManager("/upload")
        config = RuntimeConfig(
            script_path=str(tmp_path / "page.py"),
            media_file_storage=storage,
            uploaded_file_manager=files,
        )
        server = Runtime(config)
        await server.start()
        try:
            function(server, server.connect_session(Browser(), user_info={}))
        finally:
            server.stop()
            await server.stopped

    return lambda function: asyncio.run(call(function))


def test_streamlits_is_active_session_tells_who_has_left(with_session):
    def check(server, session):
        assert internals.is_connected(session)
        server.disconnect_session(session)
        assert not internals.is_connected(session)

    with_session(check)


def test_streamlits_remove_session_files_frees_uploads(with_session):
    def check(server, session):
        server.uploaded_file_mgr.add_file(session, UploadedFileRec("id", "a.csv", "", b"1"))
        assert server.uploaded_file_mgr.get_files(session, ["id"])
        internals.forget_uploads(session)
        assert not server.uploaded_file_mgr.get_files(session, ["id"])

    with_session(check)


def test_streamlits_session_mgr_lists_the_sessions_to_close(with_session):
    def check(server, kept):
        left = server.connect_session(Browser(), user_info={})
        server.disconnect_session(left)
        internals.close_disconnected_sessions()
        assert internals.is_connected(kept)
        assert server.connect_session(Browser(), user_info={}, existing_session_id=left) != left

    with_session(check)


def test_streamlits_get_script_run_ctx_has_the_session_and_its_uploaded_file_mgr():
    def page():
        import streamlit as st
        from streamlit.runtime.scriptrunner import get_script_run_ctx
        from streamlit.runtime.uploaded_file_manager import UploadedFileRec

        from mile_core.dashboard import internals

        session, files = internals.session_id(), get_script_run_ctx().uploaded_file_mgr
        for name in "ab":
            files.add_file(session, UploadedFileRec(name, name, "", b"1"))
        internals.forget_upload("a")
        st.session_state["left"] = [each.name for each in files.get_files(session, ["a", "b"])]

    assert AppTest.from_function(page).run(timeout=60).session_state["left"] == ["b"]


@pytest.mark.parametrize(("most_bytes", "on_disk"), [(1000, True), (4_000_000, False)])
def test_starlettes_spool_max_size_keeps_uploads_off_the_disk(monkeypatch, most_bytes, on_disk):
    monkeypatch.setattr(MultiPartParser, "spool_max_size", MultiPartParser.spool_max_size)
    internals.keep_uploads_in_memory(most_bytes)
    head = b'--edge\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\n'

    async def receive():
        return {"type": "http.request", "body": head + b"1" * 2_000_000 + b"\r\n--edge--\r\n"}

    async def is_on_disk():
        headers = [(b"content-type", b"multipart/form-data; boundary=edge")]
        async with Request({"type": "http", "headers": headers}, receive).form() as form:
            return form["file"].file.name is not None

    assert asyncio.run(is_on_disk()) == on_disk


@contextmanager
def uvicorn_serving(app):
    """On a socket that is made as Streamlit makes its own, to which asyncio adds no TCP_NODELAY."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        server = uvicorn.Server(uvicorn.Config(app, lifespan="off", log_config=None))
        thread = Thread(target=server.run, args=([listener],), daemon=True)
        thread.start()
        try:
            yield listener.getsockname()
        finally:
            server.should_exit = True
            thread.join()


def test_uvicorns_receive_leads_to_the_transport():
    options = []

    async def app(scope, receive, send):
        internals.send_without_delay(receive)
        connection = receive.__self__.transport.get_extra_info("socket")
        options.append(connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY))
        await send({"type": "http.response.start", "status": 204})
        await send({"type": "http.response.body"})

    with uvicorn_serving(app) as address, socket.create_connection(address, 60) as client:
        client.sendall(b"GET / HTTP/1.1\r\nHost: here\r\n\r\n")
        assert client.recv(12) == b"HTTP/1.1 204"
    assert options[0]


@pytest.mark.skipif(sys.platform != "win32", reason="Only Windows' event loop has a proactor.")
@pytest.mark.parametrize("guarded", [False, True])
def test_asyncios_proactor_goes_on_accepting_after_a_dropped_connection(guarded):
    async def is_still_served():
        loop = asyncio.get_running_loop()
        dropped = loop.create_future()
        faults, accept = [dropped], loop._proactor.accept
        loop._proactor.accept = lambda listener: faults.pop() if faults else accept(listener)
        if guarded:
            internals.survive_dropped_connections(loop)
        listener = socket.create_server(("127.0.0.1", 0))
        await asyncio.start_server(lambda reader, writer: writer.write(b"here"), sock=listener)
        dropped.set_exception(OSError(22, "The network name is no longer available", None, 64))
        await asyncio.sleep(0.1)
        if listener.fileno() == -1:
            return False
        reader, _ = await asyncio.open_connection(*listener.getsockname())
        return await reader.read(4) == b"here"

    assert asyncio.run(is_still_served()) == guarded
