# Build with `python run.py build`, which runs the pages itself and hands Jupyter Book their outputs.
title: Kalman Arrays
author: The Kalman Arrays project
only_build_toc_files: true
exclude_patterns: [".*"]

execute:
  execute_notebooks: "off"

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

html:
  use_multitoc_numbering: false

latex:
  use_jupyterbook_latex: false

sphinx:
  config:
    # In place of Jupyter Book's list, whose Thebe throws an error on every page.
    extensions:
      - myst_nb
      - jupyter_book
      - sphinx_book_theme
      - sphinx_comments
      - sphinx_copybutton
      - sphinx_design
      - sphinx_external_toc
      - sphinx-mathjax-offline
      - sphinx.ext.autodoc
      - sphinx.ext.napoleon
      - kalman_arrays.publish.extension
    language: en
    suppress_warnings: [myst.domains]
    myst_heading_anchors: 3
    myst_dmath_double_inline: true
    nb_ipywidgets_js: {}
    nb_merge_streams: true
    nb_render_markdown_format: myst
    nb_code_prompt_show: Show the code
    nb_code_prompt_hide: Hide the code
    autodoc_member_order: bysource
    autodoc_typehints: none
    autodoc_preserve_defaults: true
    # Otherwise an entry for several names, such as "n, p", is split or garbled.
    napoleon_use_param: false
    napoleon_custom_sections: [[Attributes, params_style]]
    napoleon_use_rtype: false
    toc_object_entries_show_parents: hide
    html_copy_source: false
    html_scaled_image_link: false
    html_use_index: false
    html_domain_indices: false
    html_show_copyright: false
    html_context:
      default_mode: auto
    html_theme_options:
      search_bar_text: Search the book
      home_page_in_toc: true
      use_download_button: false
      use_fullscreen_button: false
      toc_title: On this page
      footer_content_items: []
      navbar_persistent: []
      pygments_light_style: github-light-high-contrast
      pygments_dark_style: github-dark-high-contrast
