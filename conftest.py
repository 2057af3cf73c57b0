import gc

import pytest
from hypothesis import HealthCheck, Phase, settings

from verifier.cli.main import main
from verifier.workers.messages import OBJECTS_BETWEEN_COLLECTIONS

pytest_plugins = ["pytester", "verifier.pytest_plugin"]

_NO_EXPLAINING = (Phase.explicit, Phase.generate, Phase.shrink)
_SHARED = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile(
    "quick", derandomize=True, max_examples=40, phases=_NO_EXPLAINING, **_SHARED
)
settings.register_profile("long", derandomize=True, max_examples=1000, **_SHARED)


def pytest_addoption(parser):
    parser.addoption("--long", action="store_true", help="run the soundness tests at full length")


def pytest_configure(config):
    settings.load_profile("long" if config.getoption("long") else "quick")
    gc.set_threshold(OBJECTS_BETWEEN_COLLECTIONS)  # Many tests run the engines as a worker does.


def pytest_collection_finish():
    """The tests and their cases stay to the end, so the collector need not go through them."""
    gc.freeze()


@pytest.fixture
def long(request):
    return request.config.getoption("long")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main(arguments)
        return status, *capsys.readouterr()

    return run
