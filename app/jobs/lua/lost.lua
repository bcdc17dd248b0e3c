-- A blob has vanished from the store, or cannot be read.
forget(args.blob)
