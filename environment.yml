# The same pins as `make`, installed by pip. This file has not been tested with conda itself.
name: wavepaper
channels:
  - conda-forge
dependencies:
  - python=3.12
  - pip
  - pip:
      - -r requirements.txt
      - -e .
