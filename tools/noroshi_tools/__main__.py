"""`python -m noroshi_tools`, which is the `noroshi` command."""

from noroshi_tools.cli import main

main()
