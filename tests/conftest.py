import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=150)
settings.load_profile("seeded")

# The longest first, so that neither core is left with a long one at the end.
SLOWEST = ("running", "test_journeys", "test_serve", "test_openapi", "test_lms_frames", "test_coverage", "test_kinds")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share its servers, and so stay in one process, as do all those of the folder `running`."""

    def group(item):
        return "running" if item.path.parent.name == "running" else item.path.stem

    items.sort(key=lambda item: (*SLOWEST, group(item)).index(group(item)))
    for item in items:
        item.add_marker(pytest.mark.xdist_group(group(item)))
