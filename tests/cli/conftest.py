from tests.studies.fixtures import copied, toy_installed  # noqa: F401
