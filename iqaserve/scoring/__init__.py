"""The one path from a pair to its result, which the library, the command and the workers share."""
