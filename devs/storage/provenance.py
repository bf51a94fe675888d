"""The versions that the results in a file were made with."""

from collections.abc import Iterable, Mapping

from devs.storage._versions import current_versions, warn_of_other_versions

__all__ = ["check_versions"]


def check_versions(recorded: Iterable[Mapping[str, str]], subject: str) -> dict[str, str]:
    """Warn if results were made with other versions of Python, NumPy, SciPy or this package.

    The same seed may give other numbers under other versions. A `~experiment.Store` makes this
    check by itself; call it for files of results that you keep in your own way.

    Parameters
    ----------
    recorded : iterable of dict
        What this function returned on each occasion when results were added. Empty for a new file.
    subject : str
        What holds the results, such as "the file runs.json". The warning begins with it.

    Returns
    -------
    dict of str to str
        The versions in use, to be kept with new results.

    Warns
    -----
    UserWarning
        If a recorded version differs from the one in use.

    Examples
    --------
    >>> from devs.storage.provenance import check_versions
    >>> versions = check_versions([], "a new file")
    >>> check_versions([versions], "the same file") == versions
    True
    """
    now = current_versions()
    others = {name: was for each in recorded for name, was in each.items() if was != now.get(name)}
    warn_of_other_versions(others, subject)
    return now
