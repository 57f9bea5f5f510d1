"""One detector for each kind of pattern, and `search` over them. Importing any of them imports OpenCV.

A detector has `search(level, grey, board)`, which looks at one level of the image's pyramid and yields
what it finds, with the points measured in the full image.
"""
