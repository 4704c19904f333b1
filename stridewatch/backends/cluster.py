"""Working straight on the database, with the analysis done by a Dask cluster."""

from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

from stridewatch.backends.local import LocalDestination
from stridewatch_api.services.imports import Cluster, ImportOptions, OnProgress, Result, import_recording


class ClusterDestination(LocalDestination):
    def __init__(self, data_dir: Path, database_url: str | None, address: str, at_once: int | None) -> None:
        super().__init__(data_dir, database_url)
        self._at_once = at_once
        self._cluster = Cluster(address)

    def import_recordings(
        self,
        paths: Sequence[Path],
        options: ImportOptions,
        team_id: str | None,
        runner_id: str | None,
        on_progress: OnProgress,
    ) -> Iterator[Result]:
        import_file = partial(
            import_recording, self._database, options=options, team_id=team_id, runner_id=runner_id
        )
        return self._cluster.spread(import_file, paths, self._at_once, on_progress)

    def close(self) -> None:
        self._cluster.close()
        super().close()
