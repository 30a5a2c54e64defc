"""The demo's polls.can_vote is left out, so that Regent is the one to create it."""

from django.db import models


class Poll(models.Model):
    question = models.CharField(max_length=200)
