from pathlib import Path

import pytest

from directpos.provenance.privacy import public_config, public_url, without_local_names


@pytest.mark.parametrize(
    ("url", "public"),
    [
        ("https://ann:pw@example.org/a.nc#key", "https://example.org/a.nc"),
        ("https://example.org/a.nc?download=1&X-Sig=s", "https://example.org/a.nc?download=1"),
        ("doi:10.1/x/a.nc", "doi:10.1/x/a.nc"),
    ],
)
def test_url_keeps_its_source_and_loses_its_credentials(url, public):
    assert public_url(url) == public


@pytest.mark.parametrize(
    ("line", "public"),
    [
        ("path: /home/ann/my data/a.nc", "path: .../a.nc"),
        ("path: [~ann/a.nc, '../../ann/b.nc']", "path: [.../a.nc, '.../b.nc']"),
        ("mirror: /home/ann", "mirror: ..."),
        ("path: data/a.nc  # in m/s, see https://example.org/a/b", None),
        ("--- /dev/null", None),
    ],
)
def test_config_loses_folders_outside_the_run(line, public):
    assert public_config(line) == (public or line)


def test_only_whole_folder_names_are_hidden():
    text = f"{Path.home()}/a /srv/ann/b /srv/anna/c"
    assert without_local_names(text, ["/srv/ann"]) == ".../a .../b /srv/anna/c"
