"""A class that follows a lecturer from its phones: votes, and a sample for each student.

`classroom` holds what a class is doing, `samples` simulates for it, `screens` and `picture` word
and draw that, and `route` serves it to phone.js and lecturer.js. All of it lives in the server's
event loop, so nothing needs a lock, and nothing is written to disk.
"""
