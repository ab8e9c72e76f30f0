from tests.data.conftest import card, wagepan

__all__ = ["card", "wagepan"]
