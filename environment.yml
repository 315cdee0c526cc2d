# For conda and Binder. conda supplies Python, and the pins are those of requirements.txt.
name: rmpp
channels:
  - conda-forge
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e .
