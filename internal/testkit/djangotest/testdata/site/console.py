"""Migrates and serves the site on loopback, and runs the Python that a test sends.

The first line of output is the site's URL. After it, each line of input is code
as a JSON string, and is answered by a line with what the code printed or raised.
The program ends with its input.
"""

import contextlib
import io
import json
import sys
import textwrap
import threading
import traceback
from wsgiref.simple_server import make_server

from django.core.management import call_command

from project.wsgi import application

PRELUDE = """
import datetime, json
from django.conf import settings
from django.contrib.auth import get_user_model
from django.contrib.auth.models import Group, Permission
from django.contrib.sessions.backends.db import SessionStore
from django.contrib.sessions.models import Session
from django.core import mail
from django.core.management import call_command
from django.db import connection
from django.test import override_settings
from django.utils import timezone
from news.models import Attachment, Story
from polls.models import Poll
if "guardian" in settings.INSTALLED_APPS:
    from guardian.shortcuts import assign_perm, get_objects_for_user, remove_perm
User = get_user_model()
user = User.objects.get_by_natural_key
"""


def run(code: str, names: dict[str, object]) -> dict[str, str]:
    printed = io.StringIO()
    try:
        with contextlib.redirect_stdout(printed):
            exec(textwrap.dedent(code), names)
    except Exception:
        return {"raised": traceback.format_exc()}
    return {"printed": printed.getvalue().strip()}


def main() -> None:
    call_command("migrate", verbosity=0)
    names: dict[str, object] = {}
    exec(PRELUDE, names)
    server = make_server("127.0.0.1", 0, application)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(f"http://127.0.0.1:{server.server_port}", flush=True)
    for line in sys.stdin:
        print(json.dumps(run(json.loads(line), names)), flush=True)


if __name__ == "__main__":
    main()
