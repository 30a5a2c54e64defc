"""A site without guardian, which stores local times and reads only argon2."""

from .stock import *  # noqa: F403

INSTALLED_APPS = [app for app in INSTALLED_APPS if app != "guardian"]  # noqa: F405
AUTHENTICATION_BACKENDS = ["django.contrib.auth.backends.ModelBackend"]
PASSWORD_HASHERS = ["project.hashers.QuickArgon2"]
TIME_ZONE = "Pacific/Honolulu"
USE_TZ = False
