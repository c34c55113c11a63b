"""`python -m seismake` is the `seismake` command."""

from seismake.cli._main import main

if __name__ == "__main__":
    main()
