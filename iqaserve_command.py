"""The entry point of the `iqaserve` command, which a user's own `app` must not replace."""

from iqaserve_finder import prefer_ours


def main() -> None:
    prefer_ours()
    from app.cli.main import main as run

    run()
