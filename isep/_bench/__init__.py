"""`isep bench`: checks each kernel against its reference, then times it beside its peers."""
