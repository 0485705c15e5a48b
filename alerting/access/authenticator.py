"""Signs people in, and says whom a session or token belongs to."""

import asyncio
import hmac
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

from alerting.access.accounts import Account, Accounts, digest, new_key
from alerting.access.oidc import Identity
from alerting.access.throttle import Throttle
from alerting.config import Config, Role, Web
from alerting.errors import Unavailable
from alerting.journal.writer import Journal
from alerting.runtime.clock import Clock
from schemas.errors import InputError

T = TypeVar("T")

IDLE_S = 12 * 3600  # an open console uses its session all the time, so it never signs itself out
_DISPLAY_IDLE_S = 400 * 86400  # a wall screen comes back by itself, however long it was off
_ONE_ACTION_S = 60
_EXTEND_EVERY_S = 600
_SHORTEST_TOKEN = 20
_MAY_ACT_AS: dict[Role, set[Role]] = {
    "viewer": {"viewer"},
    "display": {"viewer"},
    "door": {"door"},
    "officer": {"viewer", "door", "officer"},
    "supervisor": {"viewer", "door", "officer", "supervisor"},
    "admin": {"viewer", "door", "officer", "supervisor", "admin"},
}


def may(account: Account, role: Role) -> bool:
    return role in _MAY_ACT_AS[account.role]


def _idle_s(account: Account) -> float:
    return _DISPLAY_IDLE_S if account.role == "display" else IDLE_S


def csrf_token(session: str) -> str:
    return hmac.digest(session.encode(errors="replace"), b"csrf", "sha256").hex()


def site_tokens(web: Web) -> dict[str, Account]:
    """The site file's tokens, by digest. Raises InputError."""
    tokens = {}
    if web.oidc:  # with the other secrets of [web], so that `check` finds a missing one
        try:
            web.oidc.secret("Use the client secret that the provider gave")
        except InputError as error:
            raise InputError(f"web.oidc: {error}") from None
    for token in web.tokens:
        hint = "Make one with: openssl rand -hex 32"
        try:
            secret = token.secret(hint)
            if len(secret) < _SHORTEST_TOKEN:
                raise InputError(f"{token.secret_place} has fewer than {_SHORTEST_TOKEN} characters. {hint}")
        except InputError as error:
            raise InputError(f"web.tokens[{token.name}]: {error}") from None
        tokens[digest(secret)] = Account(token.name, token.role, machine=True)
    return tokens


class Authenticator:
    """Asks the file every time, so that a user who is removed is out at once."""

    def __init__(self, config: Config, journal: Journal, clock: Clock) -> None:
        self.accounts, self._journal, self._clock = Accounts(config.accounts_file, clock), journal, clock
        familiar = journal.restore("terminal", lambda saved: (str(saved[0]), str(saved[1])))
        self._site_tokens, self._throttle = site_tokens(config.web), Throttle(clock, familiar.values())
        self._one_action: dict[str, tuple[Account, float]] = {}
        # Apart, so that a queue of password attempts does not hold up an acknowledgement.
        self._hashing, self._reading = ThreadPoolExecutor(1, "passwords"), ThreadPoolExecutor(1, "accounts")
        self._extended_s: dict[str, float] = {}
        self._unsaved: dict[
            str, tuple[Account, float]
        ] = {}  # sessions begun on a full disk, and their last use

    async def has_users(self) -> bool:
        return any(not account.machine for account in await self.read(self.accounts.all))

    async def sign_in(self, name: str, password: str, address: str) -> str | None:
        """A new session's key. Raises TooManyAttempts."""
        account = await self.verify(name, password, address)
        return await self.begin(account, address, "password") if account else None

    async def identify_once(self, name: str, password: str, address: str) -> str | None:
        """A token for one request, so that someone can act at a screen without taking over its session."""
        if (account := await self.verify(name, password, address)) is None:
            return None
        key, now_s = new_key(), self._clock.steady_s()
        self._one_action = {k: held for k, held in self._one_action.items() if now_s < held[1]}
        self._one_action[digest(key)] = account, now_s + _ONE_ACTION_S
        self._journal.record("user.identified", actor=account.name, address=address)
        return key

    async def vouched_for(self, identity: Identity, address: str) -> str | None:
        """The provider says who someone is. Only an account here says what they may do."""
        if account := await self.read(lambda: self.accounts.with_subject(*identity)):
            return await self.begin(account, address, "provider")
        self._journal.record("user.sign_in_failed", address=address, provider_name=identity.name[:128])
        return None

    async def verify(self, name: str, password: str, address: str) -> Account | None:
        """Raises TooManyAttempts."""
        self._throttle.admit(name, address)
        account, right = await self.hash(lambda: self.accounts.with_password(name, password))
        if account is None or not right:
            # An unknown name is left out: it is often a password typed in the wrong box.
            self._journal.record(
                "user.sign_in_failed", actor=account.name if account else None, address=address
            )
            return None
        self._throttle.forgive(name, address)
        self._journal.put("terminal", f"{name.casefold()}/{address}", [name.casefold(), address])
        return account

    async def follow_link(self, key: str, address: str) -> str | None:
        account = await self.read(lambda: self.accounts.with_key(key, "link"))
        return await self.begin(account, address, "link") if account else None

    async def sign_out(self, session: str, account: Account) -> None:
        self._extended_s.pop(session, None)
        if not self._unsaved.pop(session, None):
            await self.read(lambda: self.accounts.remove_key(session))
        self._journal.record("user.signed_out", actor=account.name)

    async def with_token(self, key: str) -> Account | None:
        if held := self._one_action.pop(digest(key), None):
            return held[0] if self._clock.steady_s() < held[1] else None
        return self._site_tokens.get(digest(key)) or await self.read(
            lambda: self.accounts.with_key(key, "token")
        )

    async def with_session(self, key: str) -> Account | None:
        now_s = self._clock.steady_s()
        if unsaved := self._unsaved.get(key):
            if now_s - unsaved[1] > IDLE_S or unsaved[0] not in await self.read(self.accounts.all):
                return None
            self._unsaved[key] = unsaved[0], now_s
            return unsaved[0]
        account = await self.read(lambda: self.accounts.with_key(key, "session"))
        if account and now_s - self._extended_s.get(key, -_EXTEND_EVERY_S) >= _EXTEND_EVERY_S:
            self._extended_s = {k: s for k, s in self._extended_s.items() if now_s - s < _EXTEND_EVERY_S}
            self._extended_s[key] = now_s
            with suppress(Unavailable):
                await self.read(lambda: self.accounts.extend_key(key, _idle_s(account)))
        return account

    async def read(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._reading, work)

    async def hash(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._hashing, work)

    async def begin(self, account: Account, address: str, how: str) -> str:
        key = new_key()
        try:
            await self.read(lambda: self.accounts.add_key(key, "session", account.name, _idle_s(account)))
        except Unavailable:
            self._unsaved[key] = account, self._clock.steady_s()
        self._journal.record("user.signed_in", actor=account.name, address=address, how=how)
        return key
