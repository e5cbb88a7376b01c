"""`python -m edge_sync`."""

from edge_sync.cli.main import main

if __name__ == "__main__":
    main()
