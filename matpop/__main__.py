"""``python -m matpop``."""

from matpop.cli import main

if __name__ == "__main__":
    main()
