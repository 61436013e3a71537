"""The processes that own the devices.

Each has a GIL of its own, so refinement cannot delay a stamp. Each can be killed, so a library that hangs when its
server dies cannot hang the host. And a new one sees the devices of the moment, where PortAudio's list is fixed.
"""
