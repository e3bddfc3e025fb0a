"""The `edit` command."""

import click
import numpy as np

import dyntree
from dyntree._base.wording import counted, options_spelt
from dyntree._cli.lines import reading_lines
from dyntree._cli.opening import (
    database_argument,
    name_option,
    only_name,
    open_to_edit,
    timeout_option,
    writing,
)
from dyntree._cli.output import print_lines
from dyntree._cli.places import find_id
from dyntree._workload import script
from dyntree._workload.methods import METHODS


@click.command()
@database_argument
@click.argument("source", metavar="SCRIPT")
@name_option
@timeout_option
def edit(database: str, source: str, name: str | None, timeout: float | None) -> None:
    """Run a script of edits in one transaction.

    A line is a method's name and its arguments, quoted as in a shell. A bad line undoes them all.
    SCRIPT may be - for standard input. Each new node's or vertex's #id is printed.

    \b
    Example:
      echo 'insert_right_child Homo name="Homo novus"' | dyntree edit life.db -
    """
    printed, edits = [], 0
    with (
        reading_lines(source) as lines,
        open_to_edit(database) as db,
        writing(db, timeout) as transaction,
        options_spelt(),  # as a script's line has them
    ):
        held = transaction[only_name(transaction, name, METHODS)]
        for number, line in script.numbered_lines(lines):
            try:
                call = script.parse(line, held, find_id)
                result = call.bind(held)(*call.arguments, **call.values)
            except dyntree.DyntreeError as error:
                raise script.at_line(source, number, error) from None
            edits += call.method.is_edit
            if call.method.gives_ids and result is not None:
                printed.append(" ".join(f"#{one}" for one in np.ravel(result)))
            elif not call.method.is_edit:
                printed.append(str(result))
    print_lines(
        [*printed, f"Committed {counted(edits, 'edit')}; the version is {transaction.version}"]
    )
