# Whorl's libraries and tools, for a machine without root:
#     conda env create -f packaging/environment.yml && conda activate whorl && make demo
name: whorl
channels: [conda-forge, nodefaults]
dependencies:
  - gcc
  - make
  - pkg-config
  - lua=5.4
  - fftw
  - liblbfgs
  - openblas=*=*openmp*
  - liblapacke
  - hdf5=*=nompi*
  - libnetcdf=*=nompi*
  - libmatio
  - libtiff
  - libpng
  - libjpeg-turbo
  - zlib
  - libdeflate
  - udunits2
  - readline
  - nettle
  - cairo
  - pango
  - freetype
  - expat
  - glib
  - suitesparse
  - cminpack
  - libmicrohttpd
  - fonts-conda-forge
  # For `make test`
  - cmocka
  - gxx
  - ffmpeg
  - curl
