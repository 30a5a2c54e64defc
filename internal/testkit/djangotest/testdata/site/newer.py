"""Gives the database what older, larger sites and later versions have."""

from django.contrib.auth import get_user_model
from django.core.management.color import no_style
from django.db import connection, models


def use_keys_past(key: int) -> None:
    """Makes the next user's key the one after this."""
    users = get_user_model()
    users.objects.create_user("filler", pk=key)
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), [users]):
            cursor.execute(statement)


def swap_guardian_indexes() -> None:
    """Lays out the grant tables' indexes as guardian 3.1 does."""
    from guardian.models import GroupObjectPermission, UserObjectPermission

    with connection.schema_editor() as editor:
        for model, holder in (UserObjectPermission, "user"), (GroupObjectPermission, "group"):
            fields = [holder, "content_type", "object_pk"]
            editor.add_index(model, models.Index(name=f"{holder}_grant_1", fields=["permission", *fields]))
            editor.add_index(model, models.Index(name=f"{holder}_grant_2", fields=fields))
            editor.add_index(model, models.Index(name=f"{holder}_grant_type", fields=["content_type"]))
            for index in model._meta.indexes:
                if index.fields == ["content_type", "object_pk"]:
                    editor.remove_index(model, index)


def use_native_uuids() -> None:
    """Gives attachments the key that Django 5.0 makes on MariaDB."""
    if connection.vendor == "mysql":
        with connection.cursor() as cursor:
            cursor.execute("ALTER TABLE news_attachment MODIFY id uuid NOT NULL")
