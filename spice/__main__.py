"""`python -m spice`"""

from spice.cli.main import start

start()
