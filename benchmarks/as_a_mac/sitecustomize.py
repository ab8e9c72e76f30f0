"""Gives every Python process with this folder on its path what limits the server on a large Mac."""

import multiprocessing
import os
import resource

os.cpu_count = lambda: 16
os.sched_getaffinity = lambda pid: set(range(16))
multiprocessing.get_all_start_methods = lambda: ["spawn"]
resource.setrlimit(resource.RLIMIT_NOFILE, (256, resource.getrlimit(resource.RLIMIT_NOFILE)[1]))
