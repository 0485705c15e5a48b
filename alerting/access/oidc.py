"""Sign-in through an OpenID Connect provider: the code flow with PKCE, by Authlib. Every call blocks."""

import hmac
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NamedTuple

from alerting.config import Oidc
from alerting.errors import Refused, Unavailable

log = logging.getLogger(__name__)

_TIMEOUT_S = 5


class Identity(NamedTuple):
    name: str
    subject: str
    """The provider's own id for the person, which unlike the name nobody can change."""


class Provider:
    def __init__(self, config: Oidc, redirect_url: str) -> None:
        self._config, self._redirect_url, self._secret = config, redirect_url, config.secret()

    def begin(self) -> tuple[str, str]:
        """Where to send the browser, and what it must bring back. No server holds state, so a standby can finish."""
        with _explained():
            asked = self._client().create_authorization_url(self._redirect_url)
        return asked["url"], f"{asked['state']}.{asked['nonce']}.{asked['code_verifier']}"

    def finish(self, answer: Mapping[str, str], brought: str) -> Identity:
        """Raises Refused or Unavailable."""
        state, nonce, verifier = [*brought.split("."), "", ""][:3]
        given = answer.get("state", "").encode(errors="replace")
        if not (nonce and "code" in answer and hmac.compare_digest(given, state.encode(errors="replace"))):
            raise Refused("The provider did not confirm a sign-in that began in this browser.")
        with _explained():
            client = self._client()
            token = client.fetch_access_token(self._redirect_url, code=answer["code"], code_verifier=verifier)
            expected = {
                "iss": {"essential": True, "values": [self._config.issuer]},
                "aud": {"essential": True, "values": [self._config.client_id]},
            }
            claims = client.parse_id_token(token, nonce, expected)
            return Identity(str(claims[self._config.name_claim]), f"{claims['iss']} {claims['sub']}")

    def _client(self) -> Any:
        # Slow to import, and most sites have no provider.
        from authlib.integrations.base_client import BaseApp, OAuth2Mixin, OpenIDMixin
        from authlib.integrations.requests_client import OAuth2Session

        app = type("Client", (OAuth2Mixin, OpenIDMixin, BaseApp), {"client_cls": OAuth2Session})
        return app(
            None,
            client_id=self._config.client_id,
            client_secret=self._secret,
            server_metadata_url=f"{self._config.issuer.rstrip('/')}/.well-known/openid-configuration",
            client_kwargs={
                "scope": "openid profile email",
                "code_challenge_method": "S256",
                "default_timeout": _TIMEOUT_S,
            },
        )


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        log.warning("web.oidc: the provider does not answer (%s)", type(error).__name__)
        raise Unavailable("The provider does not answer.") from None
    except Exception as error:  # Authlib, joserfc and json each have their own kinds
        log.warning("web.oidc: the provider's answer was refused (%s: %.200s)", type(error).__name__, error)
        raise Refused("The provider's answer cannot be accepted.") from None
