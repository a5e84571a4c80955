"""Users and their tokens. Only a token's hash is stored."""

import hashlib
import secrets

from sqlalchemy import or_, select, update
from sqlalchemy.orm import Session

from relia_service.errors import NotSignedInError
from relia_service.storage.models import Token, User, now

TEACHING = ("admin", "instructor")
# A calculator would solve the homework, so students have none.
CALCULATING = (*TEACHING, "lab")
EVERYONE = (*CALCULATING, "student")


def create_user(session: Session, role: str, name: str) -> User:
    user = User(role=role, name=name)
    session.add(user)
    session.flush()
    return user


def issue_token(session: Session, user: User) -> str:
    secret = "relia_" + secrets.token_urlsafe(32)
    session.add(Token(user_id=user.id, digest=_digest(secret)))
    return secret


def sign_in(session: Session, secret: str) -> Token:
    token = session.scalar(select(Token).where(Token.digest == _digest(secret)))
    if token is None or token.revoked_at:
        raise NotSignedInError("This token has been revoked." if token else "This token is not known here.")
    return token


def revoke(session: Session, which: str) -> int:
    """Revoke a token given by itself or by its id, or all of a user's by theirs. Returns how many."""
    matches = or_(Token.id == which, Token.user_id == which, Token.digest == _digest(which))
    revoking = update(Token).where(matches, Token.revoked_at.is_(None)).values(revoked_at=now())
    return len(session.scalars(revoking.returning(Token.id)).all())


def _digest(secret: str) -> str:
    # 256 random bits cannot be guessed, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()
