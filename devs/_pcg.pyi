# Only C functions: see pyx/devs/_pcg.pxd.
