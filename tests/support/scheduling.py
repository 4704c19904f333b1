"""Has each xdist worker begin with long tests, so that none is left running alone at the end."""

import pytest

# The longest first.
LONG_FILES = [
    "packaging/test_installs.py",
    "durability/test_kills.py",
    "api/domain/reports/test_whole_season.py",
    "api/http/test_generated_requests.py",
    "api/services/corrections/test_random_corrections.py",
    "stridewatch/test_demo.py",
    "drivers/devices/ble/test_stored_sessions.py",
    "core/test_portability.py",
    "deployment/test_replicas.py",
]


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """`--dist worksteal` deals out equal runs of the list, and an idle worker takes the end of another's."""
    workers = getattr(config, "workerinput", {}).get("workercount", 0)
    long_files = [
        [item for item in items if item.nodeid.startswith(f"tests/{name}::")] for name in LONG_FILES
    ]
    long_items = {item for file in long_files for item in file}
    rest, dealt = [item for item in items if item not in long_items], []
    for worker in range(workers):
        first = [item for file in long_files[worker::workers] for item in file]
        room = max((len(items) - len(dealt)) // (workers - worker) - len(first), 0)
        dealt, rest = dealt + first + rest[:room], rest[room:]
    if workers:
        items[:] = dealt + rest
