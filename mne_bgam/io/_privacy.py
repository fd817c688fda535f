"""Keeping one participant's identity out of a group's result."""

import mne

_PERSONAL_FIELDS = ("subject_info", "description", "experimenter", "proj_name")


def without_identity(info: mne.Info) -> mne.Info:
    """Copy ``info`` without the person, the date, the place and the machine."""
    info = info.copy().set_meas_date(None)
    # MNE's anonymiser leaves stand-ins, and a birthday that gives the true age.
    info.anonymize(verbose=False)
    for name in _PERSONAL_FIELDS:
        info[name] = None
    info.pop("temp", None)
    return info
