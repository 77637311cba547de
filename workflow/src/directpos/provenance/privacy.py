"""Keep what belongs to the user's machine out of files that are meant to be published."""

import re
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import urlsplit, urlunsplit

# Any other parameter of a URL's query may be a token.
_HARMLESS_PARAMETERS = {"dl", "download", "file", "files", "format", "id", "persistentid", "raw"}
_URL = re.compile(r"\b[a-z][a-z+]*://[^\s\"'<>\\]+")
_LOGIN = re.compile(r"(?<=://)[^/\s\"']+@")
_PATH_START = r"(?<![^\s\"'\[,=])"
_HOME_FOLDER = re.compile(_PATH_START + r"/(?:home|Users)/[\w.@-]+(?![\w.@/-])")
_OUTSIDE_FOLDER = re.compile(
    _PATH_START + r"(?:~\w*|\.\.|/(?!dev/)[\w.@-]+)(?:/[\w.@ -]*[\w.@-])*/"
)


def public_url(url: str) -> str:
    """Without user, password, fragment, and any parameter that may be a token."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return url.rpartition("@")[2].partition("?")[0]
    pairs = parts.query.split("&")
    query = "&".join(p for p in pairs if p.partition("=")[0].lower() in _HARMLESS_PARAMETERS)
    return urlunsplit((parts.scheme, parts.netloc.rpartition("@")[2], parts.path, query, ""))


def without_local_names(text: str, folders: Iterable[Path | str] = ()) -> str:
    """Without logins in URLs, and with `...` for the home folder, the working one and `folders`."""
    local = [Path(folder) for folder in (*folders, Path.home(), Path.cwd())]
    names = {str(name) for folder in local for name in (folder, folder.resolve())} - {"/"}
    pattern = "|".join(map(re.escape, sorted(names, key=len, reverse=True))) or "(?!)"
    return re.sub(rf"(?<![\w./-])(?:{pattern})(?![\w-])", "...", _LOGIN.sub("", text))


def public_config(text: str) -> str:
    """A config file without tokens in its URLs, and with `...` for any folder outside the run."""
    text = _URL.sub(lambda match: public_url(match[0]), text)
    return _OUTSIDE_FOLDER.sub(".../", _HOME_FOLDER.sub("...", text))
