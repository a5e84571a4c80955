"""Settings, from the environment."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

from relia_service.errors import StartError

DEFAULT_DATA_DIR = "relia-data"


@dataclass(frozen=True)
class Settings:
    data_dir: Path
    database_url: str
    broker_url: str
    job_seconds: int
    job_memory_mb: int
    job_lease_seconds: int
    job_workers: int
    web_workers: int
    # The address that users reach the site at, if a request's own does not say.
    public_url: str
    frame_ancestors: tuple[str, ...]
    lms_allows_http: bool
    lms_timeout_seconds: int

    @classmethod
    def from_environment(cls, data_dir: Path | None = None) -> "Settings":
        folder = (data_dir or Path(os.environ.get("RELIA_DATA_DIR", DEFAULT_DATA_DIR))).expanduser().resolve()
        return cls(
            data_dir=folder,
            database_url=os.environ.get("RELIA_DATABASE_URL") or f"sqlite:///{folder / 'relia.sqlite'}",
            broker_url=os.environ.get("RELIA_BROKER_URL") or f"sqla+sqlite:///{folder / 'broker.sqlite'}",
            job_seconds=_count("RELIA_JOB_SECONDS", 300),
            job_memory_mb=_count("RELIA_JOB_MEMORY_MB", 4096),
            job_lease_seconds=_count("RELIA_JOB_LEASE_SECONDS", 10),
            job_workers=_count("RELIA_JOB_WORKERS", 2),
            web_workers=_count("RELIA_WEB_WORKERS", 2),
            public_url="".join(_origins("RELIA_PUBLIC_URL", most=1)),
            frame_ancestors=_origins("RELIA_FRAME_ANCESTORS"),
            lms_allows_http=_flag("RELIA_LMS_ALLOW_HTTP"),
            lms_timeout_seconds=_count("RELIA_LMS_TIMEOUT_SECONDS", 15),
        )

    @property
    def has_embedded_broker(self) -> bool:
        return self.broker_url.startswith("sqla+")

    def make_data_dir(self) -> None:
        try:
            self.data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise StartError(f"The data folder {self.data_dir} cannot be made: {error.strerror}.") from None


def _origins(name: str, most: int = 100) -> tuple[str, ...]:
    origins = tuple(each.rstrip("/") for each in os.environ.get(name, "").replace(",", " ").split())
    if len(origins) > most or not all(re.fullmatch(r"https?://[\w.:\[\]-]+", each) for each in origins):
        raise StartError(f"{name} is '{os.environ[name]}', but must look like https://host.example, with no path.")
    return origins


def _flag(name: str) -> bool:
    text = os.environ.get(name, "").strip().lower()
    if text not in ("", "0", "1", "false", "true", "no", "yes"):
        raise StartError(f"{name} is '{text}', but must be 1 or 0.")
    return text in ("1", "true", "yes")


def _count(name: str, default: int) -> int:
    text = os.environ.get(name, "").strip() or str(default)
    if not text.isdecimal() or not 1 <= int(text) <= 10**7:
        raise StartError(f"{name} is '{text}', but must be a whole number from 1 to 10,000,000.")
    return int(text)
