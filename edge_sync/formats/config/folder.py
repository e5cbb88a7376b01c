"""A folder of corridors, and the rules that span its files."""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from edge_sync.domain.corridor import Corridor
from edge_sync.domain.errors import InputError
from edge_sync.formats.config.consistency import address_clashes
from edge_sync.formats.config.faults import printable, quoted, suggestion
from edge_sync.formats.config.reader import load_corridor

MOST_FILES = 2000


class Folder(NamedTuple):
    """The corridors that could be read, by file, and what is wrong with each of the other files."""

    corridors: dict[Path, Corridor]
    faults: list[str]


def load_corridors(path: Path) -> list[Corridor]:
    """The corridor in a file, or those in a folder's TOML files, in the order of the files' names."""
    corridors, faults = load_folder(path)
    if faults:
        raise InputError("\n".join(faults))
    return list(corridors.values())


def load_folder(path: Path, load: Callable[[Path], Corridor] = load_corridor) -> Folder:
    """Passes over files that are broken. Raises if all are, or if the rest contradict each other."""
    corridors, faults = {}, []
    for file in corridor_files(path) if path.is_dir() else [path]:
        try:
            corridors[file] = load(file)
        except InputError as error:
            faults.append(str(error))
    owners = (
        (f"controller {controller.id} of {file.name}", controller)
        for file, corridor in corridors.items()
        for controller in corridor.controllers
    )
    clashes = [f"{path}: {fault}" for fault in address_clashes(owners)]
    # An owner's file that could not be read would look like a missing owner.
    owner_faults = [] if faults or not path.is_dir() else list(_owner_faults(corridors))
    contradictions = [*_name_faults(corridors), *clashes, *owner_faults]
    if contradictions or not corridors:
        raise InputError("\n".join([*faults, *map(printable, contradictions)]))
    return Folder(corridors, faults)


def corridor_files(folder: Path) -> list[Path]:
    """Hidden files are passed over, since editors keep their locks and backups in them."""
    try:
        files = sorted(f for f in folder.iterdir() if f.suffix.lower() == ".toml" and f.name[0] not in ".~")
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}.") from error
    if not files:
        raise InputError(f"{folder}: holds no .toml file. `edge-sync init` writes one to start from.")
    if len(files) > MOST_FILES:
        raise InputError(f"{folder}: {len(files)} files are over the limit of {MOST_FILES} in a folder.")
    return files


def _name_faults(corridors: Mapping[Path, Corridor]) -> Iterator[str]:
    files: dict[str, Path] = {}
    for file, corridor in corridors.items():
        first = files.setdefault(corridor.name.casefold(), file)
        if first != file:
            yield f"{file}: {first.name} is named {quoted(corridor.name)} too. Give each its own name."


def _owner_faults(corridors: Mapping[Path, Corridor]) -> Iterator[str]:
    by_name = {corridor.name: corridor for corridor in corridors.values()}
    for file, corridor in corridors.items():
        for controller in corridor.controllers:
            if controller.owner is None:
                continue
            place = f"{file}: controller {controller.id}: its owner {quoted(controller.owner)}"
            owner = by_name.get(controller.owner)
            theirs = {each.id: each for each in owner.controllers}.get(controller.id) if owner else None
            if owner is None:
                hint = suggestion(controller.owner, by_name)
                yield f"{place} is not in the folder. {hint} Or set locked = true instead."
            elif theirs is None:
                yield f"{place} has no controller {controller.id}. Use the same id in both files."
            elif theirs.owner is not None:
                yield f"{place} does not own it. Exactly one corridor must list it without an owner."
            elif {each.number for each in theirs.phases} != {each.number for each in controller.phases}:
                yield f"{place} gives it other phases. Describe it alike in both files."
