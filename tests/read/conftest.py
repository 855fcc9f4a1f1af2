import pytest

from spillover.read.build import numbering
from spillover.read.open import text


@pytest.fixture
def write(tmp_path):
    """Saves text or bytes as a file, and gives its path."""

    def save(content, name="links.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def weights_of():
    """A network as {(influencer, influenced): weight}, with own values as loops."""

    def by_name(network):
        labels, links = network.labels, network.influence.tocoo()
        found = {(labels[a], labels[b]): w for a, b, w in zip(links.row, links.col, links.data, strict=True)}
        return found | {(name, name): own for name, own in zip(labels, network.own, strict=True) if own}

    return by_name


@pytest.fixture(params=["small", "large"])
def either_size(request, monkeypatch):
    """Runs a test again as if its file were large: in many blocks, and through the kernels."""
    if request.param == "large":
        monkeypatch.setattr(numbering, "MANY_ROWS", 0)
        monkeypatch.setattr(text, "BLOCK_BYTES", 24)
