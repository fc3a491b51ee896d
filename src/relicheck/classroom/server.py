"""The index and the lessons, served to this computer alone.

marimo looks for updates only from its own command line and its editor, and neither runs here. Its
scripts, its fonts and KaTeX are in its package. The policy below holds any later version to that.
"""

import errno
import socket
import tempfile
from collections.abc import Callable
from pathlib import Path

import jinja2
import marimo
import uvicorn
from starlette.applications import Starlette
from starlette.responses import HTMLResponse
from starlette.routing import Mount, Route

from relicheck import classroom
from relicheck.scenarios.errors import InputError

HOST = "127.0.0.1"
CONTENT_SECURITY_POLICY = "default-src 'self' 'unsafe-inline' 'unsafe-eval' data: blob:"


def listen(port: int) -> socket.socket:
    """Take the port at once, so that a refusal does not come after the wait for the simulators."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        problem = "is in use" if error.errno == errno.EADDRINUSE else "may not be opened"
        raise InputError(
            f"--port is {port}, but that port {problem}: choose another, or 0 for any free one"
        ) from None


def serve(listener: socket.socket, announce: Callable[[str], None]) -> None:
    """Serve until Ctrl-C. `announce` is given the address of the index."""
    with tempfile.TemporaryDirectory(prefix="relicheck-") as folder:
        config = uvicorn.Config(
            _site(Path(folder)),
            log_level="error",
            headers=[("Content-Security-Policy", CONTENT_SECURITY_POLICY)],
            timeout_graceful_shutdown=2,
        )
        host, port = listener.getsockname()
        announce(f"http://{host}:{port}/")
        uvicorn.Server(config).run([listener])


def _site(folder: Path) -> Starlette:
    notebooks = marimo.create_asgi_app(quiet=True)
    for path in classroom.copy(folder):
        notebooks = notebooks.with_app(path=f"/{path.stem}", root=str(path))
    loader = jinja2.PackageLoader(classroom.__name__, ".")
    pages = jinja2.Environment(loader=loader, autoescape=True)
    index = pages.get_template("index.html").render(lessons=classroom.lessons())
    routes = [Route("/", lambda _: HTMLResponse(index)), Mount("/", notebooks.build())]
    return Starlette(routes=routes)
