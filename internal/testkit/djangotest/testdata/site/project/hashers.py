"""Django's hashers at costs that no version has, and that keep tests quick."""

from django.contrib.auth import hashers


class QuickPBKDF2(hashers.PBKDF2PasswordHasher):
    iterations = 1234


class QuickArgon2(hashers.Argon2PasswordHasher):
    memory_cost = 96
    time_cost = 3
    parallelism = 2
