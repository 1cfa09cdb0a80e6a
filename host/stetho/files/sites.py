"""The names under which people write the sites on the chest."""

import re

from stetho.recording import SITES

_OTHER_NAMES = {
    "aortic": ("av", "a", "aor", "aorta", "rusb", "ursb", "2ris", "2rics"),
    "pulmonary": ("pv", "p", "pul", "pulm", "pulmonic", "lusb", "ulsb", "2lis", "2lics"),
    "erb": ("erbs", "e", "3lis", "3lics"),
    "tricuspid": ("tv", "t", "tri", "llsb", "4lis", "4lics"),
    "mitral": ("mv", "m", "mit", "apex", "apical"),
    "axilla": ("axillary",),
    "other": ("phc", "unknown"),
}
_SITES = {name: site for site in SITES for name in (site, *_OTHER_NAMES.get(site, ()))}


def site_named(text: str) -> str | None:
    """The site that `AV`, `Apex` or `Erb's point` means, or None."""
    return _SITES.get(re.sub(r"[\W_]|(area|point|valve|site)\W*$", "", text.casefold()))
