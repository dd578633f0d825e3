"""`calib init --from`: a target file, and a picture of each storey, from a building model."""

import shlex
from pathlib import Path

from ..errors import InputError, error_source
from ..execution.files import plain
from ..inputs.ifc import writing
from ..inputs.ifc.elements import read_model
from ..inputs.ifc.storeys import building_in
from ..notices import note, ranked, warning
from ..reporting.html import save
from ..reporting.scenes import rooms_figure
from .exit_codes import Reply

_MOST_SHOWN = 10  # of what was not placed


def init_from_model(path: Path, source: Path) -> Reply:
    with error_source(source):
        building = building_in(read_model(source))
    storeys = writing.named_storeys(building)
    pictures = [path.with_name(f"{path.stem}-{number}.png") for number in range(1, len(storeys) + 1)]
    if taken := [picture for picture in pictures if picture.exists()]:
        raise InputError(f"{taken[0]} would be overwritten: move it, or choose another name than {path}")
    with error_source(path):
        path.write_text(writing.target_text(source.stem, building, storeys), encoding="utf-8")
        for storey, picture in zip(storeys, pictures, strict=True):
            marks = {
                "green": storey.exits,
                "blue": storey.stair_doors,
                "darkorange": storey.other_outer_doors,
            }
            save(
                rooms_figure(storey.name, storey.floor, storey.rooms, storey.left_out, marks),
                picture,
                dpi=130,
            )
    kept = [storey for storey in storeys if not storey.floor.is_empty]
    counts = {
        "storeys": len(kept),
        **{key: sum(len(getattr(storey, key)) for storey in kept) for key in ("rooms", "doors", "exits")},
        "staircases": len(building.staircases),
    }
    share, missing = writing.reachable_share(building), writing.not_placed(building, storeys)
    assumed = writing.assumptions(building)
    command = f"calib predict --target {shlex.quote(str(path))}"
    lines = [
        f"Wrote {path}, and a picture of each storey: {', '.join(map(str, pictures))}",
        f"{', '.join(f'{key}: {count}' for key, count in counts.items()).capitalize()}. "
        f"A way leads out from {share:.0%} of the rooms' area on those storeys.",
        *(f"Assumed: {text}" for text in assumed),
        *(
            f"Not placed: {text!r}" if not text.isprintable() else f"Not placed: {text}"
            for text in missing[:_MOST_SHOWN]
        ),
        *([f"The file names {len(missing) - _MOST_SHOWN} more."] if len(missing) > _MOST_SHOWN else []),
        f"Look at the pictures, and state the people and their delay. Then run: {command}",
    ]
    notices = [
        *(warning("not_placed", text) for text in missing),
        *(note("assumed", text) for text in assumed),
    ]
    result = {"file": str(path), "pictures": [*map(str, pictures)], **counts, "reachable_share": share}
    return plain(result | {"notices": ranked(notices)}), lines
