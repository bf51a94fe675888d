"""The versions that the results in a file were made with."""

from collections.abc import Iterable, Mapping

from devs.storage._versions import current_versions, warn_of_other_versions

__all__ = ["check_versions"]


def check_versions(recorded: Iterable[Mapping[str, str]], subject: str) -> dict[str, str]:
    """Warn if results were made with other versions of Python, NumPy, SciPy or this package.

    Parameters
    ----------
    recorded : iterable of dict
        What this function returned on each occasion when results were added.
    subject : str
        What holds the results, for the warning.

    Returns
    -------
    dict
        The versions in use, to be kept with new results.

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
