"""``sapg-opt cache``."""

import click

from sapg_opt.cli.options import json_option, no_case_set_option
from sapg_opt.cli.printing import echo, print_json, print_table
from sapg_opt.errors import InputError

_CONTENTS = {
    "structure": "compiled flowsheets",
    "plant": "sized plants",
    "map": "performance maps",
}


@click.command()
@click.option("--clear", is_flag=True, help="Empty it. Later runs build again what they need.")
@no_case_set_option
@json_option
def cache(clear: bool, as_json: bool) -> None:
    """Show the cache of plants and maps, or clear it.

    SAPG_OPT_CACHE moves its folder, and SAPG_OPT_CACHE_MB sets its size limit.
    """
    from sapg_opt.cache import cache_folder, entries, limit_bytes, shrink

    limit_mb, cleared_mb = limit_bytes() / 1e6, 0.0
    if clear:
        cleared_mb = sum(entry.size_bytes for entry in entries()) / 1e6
        shrink(0)
        if left := entries():
            raise InputError(f"Cannot delete {left[0].path}. Check the folder's permissions.")
    sizes_mb: dict[str, list[float]] = {}
    for entry in entries():
        sizes_mb.setdefault(entry.path.parent.name, []).append(entry.size_bytes / 1e6)
    kinds = {
        kind: {"entries": len(mb), "size_mb": sum(mb)} for kind, mb in sorted(sizes_mb.items())
    }
    size_mb, folder = sum(map(sum, sizes_mb.values())), str(cache_folder())
    if as_json:
        sizes = {"size_mb": size_mb, "limit_mb": limit_mb, "cleared_mb": cleared_mb}
        print_json({"folder": folder, **sizes, "kinds": kinds})
    elif clear:
        echo(f"Cleared {cleared_mb:.1f} MB from {folder}.")
    else:
        echo(f"{folder} holds {size_mb:.1f} MB of at most {limit_mb:g} MB.")
        rows = [
            (_CONTENTS.get(kind, kind), f"{held['entries']}", f"{held['size_mb']:.1f}")
            for kind, held in kinds.items()
        ]
        if rows:
            print_table("", ("what", "entries", "MB"), rows, numeric=[1, 2])
