# Only C functions: see pyx/devs/model/_pcg.pxd.
