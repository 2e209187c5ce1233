"""Changes to a saved file, made as someone with a zip tool would."""

import io
import json
import zipfile

import numpy as np


def edited(path, target, change):
    """A copy of the file after ``change(manifest, arrays)``."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    manifest = json.loads(members.pop("neo-opt.json"))
    arrays = {name: np.load(io.BytesIO(content)) for name, content in members.items()}
    change(manifest, arrays)
    with zipfile.ZipFile(target, "w") as archive:
        archive.writestr("neo-opt.json", json.dumps(manifest))
        for name, array in arrays.items():
            with archive.open(name, "w") as member:
                np.save(member, array)
    return target
