"""The routes that the demo has too, and one that writes to the session."""

import json

from django.contrib.auth.decorators import permission_required
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import get_object_or_404
from django.urls import include, path

from news.models import Story


def me(request: HttpRequest) -> HttpResponse:
    if not request.user.is_authenticated:
        return HttpResponse(status=401)
    return JsonResponse({"username": request.user.get_username()})


@permission_required("news.add_story", raise_exception=True)
def new_story(request: HttpRequest) -> HttpResponse:
    return HttpResponse("A new story")


def story(request: HttpRequest, pk: int) -> HttpResponse:
    found = get_object_or_404(Story, pk=pk)
    if not request.user.has_perm("news.view_story", found):
        return HttpResponse(status=404)
    return HttpResponse(found.title, content_type="text/plain")


def remember(request: HttpRequest) -> HttpResponse:
    request.session.update({name: json.loads(value) for name, value in request.GET.items()})
    return HttpResponse()


urlpatterns = [
    path("accounts/", include("django.contrib.auth.urls")),
    path("api/me", me),
    path("stories/new/", new_story),
    path("stories/<int:pk>/", story),
    path("remember/", remember),
]
