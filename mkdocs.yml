site_name: gpu-eval
site_dir: out/site
strict: true
use_directory_urls: false
theme: readthedocs
hooks: [tools/docs_hook.py]
validation:
  links: { anchors: warn, unrecognized_links: warn }
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            preload_modules: [algorithms, instances]
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
            merge_init_into_class: true
            members_order: source
nav:
  - index.md
  - paper.md
  - custom.md
  - algorithms.md
  - experiments.md
  - api.md
  - commands.md
  - formats.md
  - gpu.md
  - Built-in problems: [flowshop.md, fjsp.md, variants.md, reentrant.md, mopj.md]
  - benchmarks.md
  - architecture.md
  - glossary.md
  - reference.md
markdown_extensions: [pymdownx.superfences]
