"""Files that pages hand out."""

import io
import re

from flask import Response, send_file


def download(content: bytes, name: str, media_type: str) -> Response:
    """`name` may hold a user's words, so it keeps only what every file system and header takes."""
    safe = re.sub(r"[^\w .-]+", "-", name).strip(" .-")[-120:]
    response = send_file(io.BytesIO(content), media_type, as_attachment=True, download_name=safe, max_age=0)
    response.headers["Cache-Control"] = "no-store"
    return response
