import pytest
from numba.core import caching

from aorp_ros.planning.search.compiling import entry_point


def doubled(number):
    return 2 * number


def test_the_search_still_compiles_where_no_cache_can_be_written(monkeypatch):
    def read_only(_):
        raise PermissionError

    for locator in vars(caching).values():
        if isinstance(locator, type) and "ensure_cache_path" in vars(locator):
            monkeypatch.setattr(locator, "ensure_cache_path", read_only)
    with pytest.raises(RuntimeError, match="cannot cache"):
        caching.FunctionCache(doubled)
    assert entry_point(doubled)(21) == 42
