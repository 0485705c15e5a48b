"""Answers that a browser saves as a file."""

import re

from aiohttp import web


def plain_name(name: str) -> str:
    return re.sub(r"[^A-Za-z0-9._-]", "_", name)


def download(body: bytes, media_type: str, name: str) -> web.Response:
    return web.Response(
        body=body,
        content_type=media_type,
        charset="utf-8" if media_type.startswith("text/") else None,
        headers={"Content-Disposition": f'attachment; filename="{plain_name(name)}"'},
    )


def as_text(value: str | None) -> str:
    """For a cell of a CSV file: a spreadsheet would run what starts like a formula."""
    return f"'{value}" if value and value.lstrip().startswith(("=", "+", "-", "@")) else value or ""
