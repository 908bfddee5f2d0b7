"""The dock, its dialogs and its map tools: thin, over `layers`."""
