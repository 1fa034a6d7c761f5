"""One module or package a command. None imports another, but `report` joins three."""
