"""The plugins of xdevs, under its paths, for programs that import or subclass them."""
