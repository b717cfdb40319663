"""Runs each test once for every recorded release."""

import pytest

from released.records import RELEASES


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    """A release's folder."""
    return request.param
