"""The address at which drag.js asks for frames. It is set up before the engine is imported."""

import asyncio
import json
import secrets
import time
from collections.abc import Callable
from weakref import WeakValueDictionary

import streamlit as st
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.routing import Route

MOST_BYTES = 1000
_LONGEST_WAIT = 0.15  # seconds that a frame gives way to pages being drawn
_NAP = 0.005
# Streamlit's socket keeps Nagle's algorithm, so on a reused connection a body waits 40 ms.
_HEADERS = {"Cache-Control": "no-store", "Connection": "close"}

_sources: WeakValueDictionary[str, "Source"] = WeakValueDictionary()
_turn = asyncio.Lock()  # a second frame at once would only take the interpreter from the pages
pages_in_hand: dict[object, float] = {}  # when each began


class Source:
    """One visitor's frames. Their session holds it, so its key dies with the session."""

    def __init__(self) -> None:
        self.key = secrets.token_urlsafe()
        self.frame: Callable[[str, str, str], str | None] | None = None
        self.is_busy = False
        _sources[self.key] = self


async def _fields(request: Request) -> list[str] | None:
    """The visitor's key, the slider's key, and its position and label."""
    body = b""
    try:
        async for chunk in request.stream():
            if len(body := body + chunk) > MOST_BYTES:
                return None
        fields = json.loads(body)
    except (ValueError, RecursionError, ClientDisconnect):
        return None
    is_sound = isinstance(fields, list) and [type(field) for field in fields] == [str] * 4
    return fields if is_sound else None


async def _give_way() -> None:
    until = time.monotonic() + _LONGEST_WAIT
    while (now := time.monotonic()) < until and any(
        now - began < _LONGEST_WAIT for began in pages_in_hand.copy().values()
    ):
        await asyncio.sleep(_NAP)


async def _answer(request: Request) -> Response:
    if (fields := await _fields(request)) is None:
        return Response(status_code=400)
    if (source := _sources.get(fields[0])) is None:
        return Response(status_code=404)
    if source.is_busy:
        return Response(status_code=429)
    source.is_busy = True
    try:
        async with _turn:
            await _give_way()
            draw = source.frame
            frame = await run_in_threadpool(draw, *fields[1:]) if draw else None
    finally:
        source.is_busy = False
    if not frame:
        return Response(status_code=204)
    return Response(frame, media_type="application/json", headers=_HEADERS)


def frames() -> Route:
    base = st.get_option("server.baseUrlPath").strip("/")
    return Route(f"/{base}/frame" if base else "/frame", _answer, methods=["POST"])
