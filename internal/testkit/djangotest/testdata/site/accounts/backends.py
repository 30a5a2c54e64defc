from django.contrib.auth.backends import ModelBackend


class MemberBackend(ModelBackend):
    """Sessions name this path, and the site accepts no other."""
