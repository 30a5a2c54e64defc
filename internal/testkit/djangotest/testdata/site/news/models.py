import uuid

from django.conf import settings
from django.db import models


class Story(models.Model):
    title = models.CharField(max_length=200)
    status = models.CharField(max_length=20, default="draft")
    section = models.CharField(max_length=50)
    published_at = models.DateTimeField(null=True)
    author = models.ForeignKey(settings.AUTH_USER_MODEL, models.CASCADE)

    class Meta:
        permissions = [("publish_story", "Can publish story")]


class Attachment(models.Model):
    id = models.UUIDField(primary_key=True, default=uuid.uuid4)
    filename = models.CharField(max_length=100)
    story = models.ForeignKey(Story, models.CASCADE)
