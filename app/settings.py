"""Settings, read from environment variables that start with THRESHOLDQ_."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from app.errors import StartupError

PREFIX = "THRESHOLDQ_"
_YEAR = 365 * 24 * 3600


class Settings(BaseSettings):
    """docs/operations.md describes each of these."""

    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    redis_url: SecretStr | None = None
    data_dir: Path | None = None
    api_key: SecretStr | None = None
    memory_limit_mb: int = Field(2048, ge=1, le=32_768)
    body_budget_mb: int = Field(160, ge=1)  # The largest log, and room for other requests.
    job_timeout: float = Field(600, gt=0, le=_YEAR)
    result_ttl: int = Field(7 * 24 * 3600, ge=1, le=10 * _YEAR)
    max_queued_jobs: int = Field(1000, ge=1)
    log_level: Annotated[
        Literal["DEBUG", "INFO", "WARNING", "ERROR"], BeforeValidator(str.upper)
    ] = "INFO"

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url is None:
            return None
        from redis import ConnectionPool, RedisError  # noqa: PLC0415 (slow, and often not needed)

        try:
            ConnectionPool.from_url(url.get_secret_value()).make_connection()  # Opens nothing.
        except (ValueError, TypeError, RedisError):
            # The parser's own message can quote the password.
            raise ValueError(
                "give a redis://, rediss:// or unix:// URL with known options"
            ) from None
        return url

    @field_validator("api_key")
    @classmethod
    def _check_key(cls, key: SecretStr | None) -> SecretStr | None:
        if key is not None and not all("!" <= letter <= "~" for letter in key.get_secret_value()):
            raise ValueError("use printable ASCII without spaces, so that it fits in a header")
        return key

    def require_redis_url(self) -> str:
        """The URL, for a role that cannot start a server of its own."""
        if self.redis_url is None:
            raise StartupError(
                f"Set {PREFIX}REDIS_URL, or run `thresholdq serve` to use an embedded server."
            )
        return self.redis_url.get_secret_value()


def load_settings() -> Settings:
    """Read the environment. An error names the variable, and never shows its value."""
    try:
        return Settings()
    except ValidationError as error:
        faults = [
            f"{PREFIX}{str(fault['loc'][0]).upper()}: {fault['msg'].removeprefix('Value error, ')}."
            for fault in error.errors()
        ]
        raise StartupError(" ".join(faults)) from None
