from django.contrib.auth.models import AbstractUser
from django.db import models


class Member(AbstractUser):
    karma = models.IntegerField(default=10)
    newsletter = models.BooleanField(default=True)
    nickname = models.CharField(max_length=40, blank=True)
