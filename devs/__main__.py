"""``python -m devs`` is the ``devs`` command."""

from devs.cli import main

if __name__ == "__main__":
    main()
