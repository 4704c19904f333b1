import pytest


@pytest.fixture(scope="session")
def pd():
    pytest.importorskip("statsmodels", reason="needs the lab extra")
    return pytest.importorskip("pandas", reason="needs the lab extra")


@pytest.fixture
def study(pd, tmp_path, monkeypatch):
    """Runs `stridewatch ...` in a scratch folder and in this process, which imports the lab only once."""
    from stridewatch.cli.app import build_command

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        build_command().main(
            [str(each) for each in arguments], prog_name="stridewatch", standalone_mode=False
        )

    return run
