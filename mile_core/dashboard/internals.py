"""All that the server uses of its libraries beyond their documented interfaces.

tests/dashboard/test_internals.py has a test for each, and requirements.txt caps the versions.
"""

import asyncio
import socket
from contextlib import suppress
from typing import Any

from starlette.formparsers import MultiPartParser
from streamlit import runtime
from streamlit.runtime.scriptrunner import get_script_run_ctx

# Windows' numbers for a connection that was dropped before it was accepted.
_ERROR_UNEXP_NET_ERR, _ERROR_NETNAME_DELETED = 59, 64


def session_id() -> str:
    """The id of the session whose script is running."""
    context = get_script_run_ctx()
    assert context is not None
    return context.session_id


def is_connected(session: str) -> bool:
    """Whether that session's page is open. Without a server, as in a test of a page, all are."""
    return not runtime.exists() or runtime.get_instance().is_active_session(session)


def forget_upload(file_id: str) -> None:
    """Free Streamlit's own copy of a file that the running session has uploaded."""
    context: Any = get_script_run_ctx()
    context.uploaded_file_mgr.remove_file(context.session_id, file_id)


def forget_uploads(session: str) -> None:
    """Free Streamlit's own copies of all that a session has uploaded."""
    runtime.get_instance().uploaded_file_mgr.remove_session_files(session)


def close_disconnected_sessions() -> None:
    """Close the sessions that Streamlit keeps, with their open files, in case a visitor returns."""
    server = runtime.get_instance()
    for each in server._session_mgr.list_sessions():
        if not is_connected(each.session.id):
            server.close_session(each.session.id)


def keep_uploads_in_memory(most_bytes: int) -> None:
    """Stop Starlette from passing an upload of up to this size through a temporary file."""
    MultiPartParser.spool_max_size = most_bytes


def send_without_delay(receive: Any) -> None:
    """Set TCP_NODELAY on a request's connection, given its ASGI `receive`.

    Streamlit's socket holds an answer's second packet back for 40 ms, longer than a chart takes.
    Under another server than uvicorn this does nothing.
    """
    with suppress(AttributeError, OSError):
        connection = receive.__self__.transport.get_extra_info("socket")
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def survive_dropped_connections(loop: asyncio.AbstractEventLoop) -> None:
    """Keep Windows' event loop listening, and quiet, when a visitor drops a connection.

    If that happens while it is being accepted, asyncio closes the server's own socket (CPython's
    issue 93821), and nobody can connect again. Other systems' loops are left alone.
    """
    proactor = getattr(loop, "_proactor", None)
    if proactor is None:
        return
    accept = proactor.accept

    async def accept_the_next(listener: socket.socket) -> Any:
        while True:
            try:
                return await accept(listener)
            except OSError:
                if listener.fileno() == -1:  # The server is stopping.
                    raise
                await asyncio.sleep(0.01)  # A fault that lasts must not take a whole core.

    def report(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
        if not _is_dropped_connection(context.get("exception")):
            loop.default_exception_handler(context)

    proactor.accept = lambda listener: loop.create_task(accept_the_next(listener))
    loop.set_exception_handler(report)


def _is_dropped_connection(error: object) -> bool:
    number = getattr(error, "winerror", None)
    is_reset = isinstance(error, ConnectionResetError | ConnectionAbortedError)
    return is_reset or number in (_ERROR_UNEXP_NET_ERR, _ERROR_NETNAME_DELETED)
