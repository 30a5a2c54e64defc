"""A site with its own user model, cookie, backend and time zone."""

from .stock import *  # noqa: F403

INSTALLED_APPS = [*INSTALLED_APPS, "accounts"]  # noqa: F405
AUTH_USER_MODEL = "accounts.Member"
AUTHENTICATION_BACKENDS = [
    "accounts.backends.MemberBackend",
    "guardian.backends.ObjectPermissionBackend",
]
SESSION_COOKIE_NAME = "herald"
SESSION_COOKIE_AGE = 86400
TIME_ZONE = "Asia/Kathmandu"
