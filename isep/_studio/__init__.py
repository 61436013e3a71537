"""The desktop window: a view of a session and its live host. Only `launch` may be imported without Qt."""
