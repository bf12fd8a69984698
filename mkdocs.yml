# The manual as a site; scripts/docs builds it.
site_name: gr-jrc
site_dir: .build/site
strict: true
use_directory_urls: false # so that it also opens from the disk
hooks: [scripts/site_hooks.py]
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false # it would come from another server
  features: [navigation.sections, navigation.footer, content.code.copy]
markdown_extensions:
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [python]
          options:
            heading_level: 3
            show_root_toc_entry: false
            show_source: false
            show_bases: false
            show_labels: false
            filters: ["!^_", "!^(start|stop|forecast|general_work)$"] # the scheduler calls these
            members_order: alphabetical
            merge_init_into_class: true
            separate_signature: true
            show_signature_annotations: true
            line_length: 76

nav:
  - Start:
      - Overview: index.md
      - Tutorial: tutorial.md
      - Installing: installing.md
  - How to:
      - My recording: recordings.md
      - My channel estimates: channel-estimates.md
      - My USRP: hardware.md
      - USRP models: usrp-models.md
      - Other radios: other-radios.md
      - Finding a radio's faults: faults.md
      - My waveform: standards.md
      - My array: arrays.md
      - My algorithm: python.md
      - Tracks: tracks.md
      - Pictures: pictures.md
      - Scenes: scenes.md
      - Ray-traced scenes: ray-tracing.md
      - The link: link.md
  - The method:
      - How ICI unfolds velocity: method.md
      - What each SNR means: snr.md
      - The refiner: refiner.md
      - Reproducing the paper: evaluation.md
      - Measurements: measurements.md
      - Performance: performance.md
  - Reference:
      - Command line: command-line.md
      - Configuration: configuration.md
      - Blocks: blocks.md
      - File formats: formats.md
      - Python: api.md
      - Glossary: glossary.md
      - Contributing: contributing.md
