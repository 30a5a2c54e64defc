"""Django's side of the benchmarks, for MariaDB."""

import io
import time
from collections.abc import Callable

from django.contrib.auth.models import Group, Permission, User
from django.db import connection
from guardian.shortcuts import get_objects_for_user

from news.models import Story
from project.wsgi import application


def add_writer(password: str) -> None:
    """Adds kim, who has 20 permissions through two groups and two of her own."""
    kim = User.objects.create_user("kim", password=password)
    permissions = Permission.objects.order_by("-content_type__app_label", "codename")
    for n, name in enumerate(["Writers", "Sport"]):
        Group.objects.create(name=name).permissions.set(permissions[10 * n : 10 * n + 10])
    kim.groups.set(Group.objects.all())
    kim.user_permissions.set(permissions[20:22])
    analyze()


def add_stories_and_grants() -> None:
    """Adds 100,000 of each: 80 for each of 1,000 users, and 200 for each of 100 groups."""
    view = Permission.objects.get(codename="view_story")
    users = User.objects.bulk_create(User(pk=1000 + n, username=f"user{n}") for n in range(1000))
    Group.objects.bulk_create(Group(pk=1000 + n, name=f"group{n}") for n in range(100))
    User.groups.through.objects.bulk_create(
        User.groups.through(user_id=user.pk, group_id=1000 + (user.pk + step) % 100) for user in users for step in (0, 37)
    )
    with connection.cursor() as cursor:
        cursor.execute(
            """INSERT INTO news_story (id, title, status, section, author_id)
            SELECT seq, CONCAT('Story ', seq), 'draft', 'Sport', 1000 + seq MOD 1000 FROM seq_1_to_100000"""
        )
        for holder, holders, rows in ("user", 1000, "seq_1_to_80000"), ("group", 100, "seq_80001_to_100000"):
            cursor.execute(
                f"""INSERT INTO guardian_{holder}objectpermission ({holder}_id, permission_id, content_type_id, object_pk)
                SELECT 1000 + seq MOD {holders}, %s, %s, 1 + seq * 7919 MOD 100003 MOD 100000 FROM {rows}""",
                [view.pk, view.content_type_id],
            )
    analyze()


def analyze() -> None:
    with connection.cursor() as cursor:
        for table in connection.introspection.table_names():
            cursor.execute(f"ANALYZE TABLE {table}")


def page(user: User) -> list[int]:
    """Leaves out model permissions, as Regent does, which also spares two queries."""
    stories = get_objects_for_user(user, "news.view_story", Story, accept_global_perms=False)
    return [story.pk for story in stories.order_by("-id")[:50]]


def request(cookie: str) -> str:
    """Calls the whole application as a server would, and returns the status line."""
    statuses: list[str] = []
    environ = {
        "REQUEST_METHOD": "GET",
        "PATH_INFO": "/stories/new/",
        "HTTP_HOST": "127.0.0.1",
        "HTTP_COOKIE": cookie,
        "wsgi.input": io.BytesIO(),
        "wsgi.url_scheme": "http",
    }
    application(environ, lambda status, _: statuses.append(status)).close()
    return statuses[0]


def nanoseconds(times: int, run: Callable[[], object]) -> list[int]:
    spent = []
    for _ in range(times):
        start = time.perf_counter_ns()
        run()
        spent.append(time.perf_counter_ns() - start)
    return spent
