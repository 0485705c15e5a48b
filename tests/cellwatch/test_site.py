import pytest

from cellwatch.site.model import load
from schemas.errors import InputError

SITE = """\
[site]
name = "North wing"
data_dir = "var"

[web]
listen = "127.0.0.1:8080"

[[cells]]
id = "A-101"
profile = "high"

[[cells.sensors]]
id = "wall"
kind = "rcr-http"
url = "http://127.0.0.1:9001/"

[[routes]]
kind = "webhook"
url = "http://127.0.0.1:9100/hook"
secret_env = "HOOK_SECRET"
"""
SECOND_CELL = (
    '[[cells]]\nid = "{}"\nsensors = [{{id = "wall", kind = "rcr-http", url = "http://127.0.0.1:{}"}}]\n'
)


def loaded(tmp_path, content):
    (tmp_path / "site.toml").write_bytes(content.encode() if isinstance(content, str) else content)
    return load(tmp_path / "site.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_smallest_site_loads_also_as_windows_saves_it(tmp_path, encoding):
    site = loaded(tmp_path, SITE.replace("\n", "\r\n").encode(encoding))

    assert site.site.data_dir == tmp_path / "var"
    assert site.plans()["A-101"].profile == "high"
    assert site.plans()["A-101"].sensors["wall"].kind == "doppler"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SITE.replace("profile", "profil"), r"cells\[A-101\].profil: unknown key. Did you mean 'profile'"),
        (SITE.replace('"high"', '"hihg"'), r"profile: unknown profile 'hihg'. Did you mean 'high'"),
        (SITE.replace("rcr-http", "rcr_http"), r"sensors\[wall\].*Did you mean 'rcr-http'"),
        (SITE.replace("http://127.0.0.1:9001/", "127.0.0.1"), r"sensors\[wall\].url: not a web address"),
        (SITE.replace('url = "http://127.0.0.1:9001/"', ""), r"sensors\[wall\].url: is missing"),
        (SITE.replace(":8080", ""), "web.listen: .*host:port"),
        (SITE.replace('"A-101"', "101"), "must be text, not 101. Put it in quotes"),
        (SITE.replace("[[cells]]", "[cells]"), "double brackets"),
        (SITE.replace('"North wing"', "\u201cNorth wing\u201d"), "line 2.*straight quotes"),
        (SITE.replace('"var"', '"C:\\cellwatch"'), "single quotes"),
        (SITE.replace("North", "N\xf6rd").encode("cp1252"), "line 2: not Unicode text"),
        (SITE + SECOND_CELL.format("A-101", 9002), "both have the id 'A-101'"),
        (SITE + SECOND_CELL.format("A-102", 9001), "A-101/wall and A-102/wall both have the url"),
        ("a = " + "[" * 5000, "nested too deeply"),
    ],
    ids=lambda value: str(value)[-25:],
)
def test_a_mistake_gets_the_key_the_cause_and_a_hint(tmp_path, content, message):
    with pytest.raises(InputError, match=f"site.toml.*{message}"):
        loaded(tmp_path, content)
