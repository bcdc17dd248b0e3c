-- Blobs that were reserved could not be written.
abandon(args.blobs)
