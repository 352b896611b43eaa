"""The app's addresses, and the server that answers them on this machine."""

import json
import mimetypes
import secrets
import socket
import threading
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from analysis.animation.webpage import WEB as MAP_MODULES
from analysis.app.guard import HOST, Guard
from analysis.app.project import Project
from analysis.results.folder import plain
from scenarios import limits
from sim.core.errors import InputError

WEB = Path(__file__).parent / "web"

# A folder may come from someone else, so its pages count as another site's, and can fetch nothing.
_SANDBOX = (
    "sandbox allow-scripts allow-modals allow-popups allow-popups-to-escape-sandbox; default-src 'none'; "
    "script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
)


def listening(port: int) -> socket.socket:
    """On loopback only. Port 0 is any that is free."""
    try:
        return socket.create_server((HOST, port))
    except OSError:
        raise InputError(f"--port: {port} is in use, or not open to you; choose another, or leave it out") from None


@contextmanager
def serving(project: Project, listener: socket.socket) -> Iterator[str]:
    """Yield the page's address, while another thread answers it."""
    mimetypes.add_type("text/javascript", ".js")  # Windows may say otherwise, and a browser then loads no module.
    token, port = secrets.token_urlsafe(24), listener.getsockname()[1]
    app = Starlette(
        routes=[Mount(f"/{token}", routes=_routes(project))], exception_handlers={InputError: _faults, OSError: _faults}
    )
    options: dict[str, Any] = {"log_level": "error", "lifespan": "off", "ws": "none", "proxy_headers": False}
    server = uvicorn.Server(uvicorn.Config(Guard(app, token, port), timeout_graceful_shutdown=1, **options))
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    thread.start()
    try:
        yield f"http://{HOST}:{port}/{token}/"
    finally:
        server.should_exit = True
        thread.join()


def _routes(project: Project) -> list[Route | Mount]:
    def result_page(request: Request) -> Response:
        path = project.result_page(request.path_params["name"])
        if path is None:
            return PlainTextResponse("There is no such page among the results.", 404)
        return FileResponse(path, headers={"content-security-policy": _SANDBOX})

    async def start(request: Request) -> Response:
        with project.receiving_map(request.query_params.get("name", "")) as file:
            async for chunk in request.stream():
                limits.MAP_BYTES.check(file.tell() + len(chunk), "the map")
                file.write(chunk)
        return _json({})

    actions = {"save": project.save, "run": project.run, "cancel": project.cancel, "remove": project.remove}
    return [
        Route("/", lambda _: FileResponse(WEB / "page.html")),
        Route("/state", lambda _: _json(project.state())),
        Route("/city", lambda _: _json(project.city())),
        Route("/changes", lambda request: _json(project.changes(request.query_params.get("id")))),
        Route("/results/{name:path}", result_page),
        Route("/start", start, methods=["POST"]),
        *(Route(f"/{name}", _posted(action), methods=["POST"]) for name, action in actions.items()),
        Mount("/app/web", StaticFiles(directory=WEB)),
        Mount("/animation/web", StaticFiles(directory=MAP_MODULES)),
    ]


def _posted(action: Callable[[dict[str, Any]], object]) -> Callable[[Request], Awaitable[Response]]:
    async def answer(request: Request) -> Response:
        body = bytearray()
        async for chunk in request.stream():
            body += chunk
            limits.SCENARIO_BYTES.check(len(body), "the scheme")
        try:
            asked = {**json.loads(body)}
        except (ValueError, TypeError, RecursionError):
            raise InputError("The request is not a JSON object.") from None
        return _json({"id": await run_in_threadpool(action, asked)})

    return answer


def _faults(_: Request, error: Exception) -> Response:
    return _json({"faults": error.faults if isinstance(error, InputError) else [str(error)]}, 400)


def _json(value: object, status: int = 200) -> Response:
    return Response(json.dumps(plain(value)), status, media_type="application/json")
