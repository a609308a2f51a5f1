"""`tiprig layout`: reading options saved under a name."""

from typing import Annotated

import typer

from tiprig.cli.output import JsonFlag, print_json
from tiprig.cli.reading import ReadOptions, reads_files

command = typer.Typer(help="Save how your lab's files are read, for --layout NAME.")
Name = Annotated[str, typer.Argument(help="The layout's name.")]


@command.command()
@reads_files
def save(
    name: Name,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite a saved layout.")] = False,
    *,
    reading: ReadOptions,
) -> None:
    """Save the reading options given here."""
    from tiprig.drivers.formats.layouts import save_layout

    print(f"Saved {save_layout(name, reading, replace)}")


@command.command("list")
def list_layouts(as_json: JsonFlag = False) -> None:
    """Name the saved layouts."""
    from tiprig.drivers.formats.layouts import layout_folder, layout_names

    if as_json:
        print_json({"layouts": layout_names()})
    else:
        print("\n".join(layout_names()) or f"No layout is saved in {layout_folder()}.")


@command.command()
def show(name: Name, as_json: JsonFlag = False) -> None:
    """Print the options that a layout stands for."""
    from tiprig.drivers.formats.layouts import load_layout, stated

    options = stated(load_layout(name))
    if as_json:
        print_json(options)
        return
    for option, given in options.items():
        for value in given if isinstance(given, tuple) else [given]:
            print(f"--{option.replace('_', '-')}" + ("" if value is True else f' "{value}"'))
