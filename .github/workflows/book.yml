# To publish, set the repository's Settings > Pages > Source to "GitHub Actions".
name: book

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

concurrency:
  group: book-${{ github.ref }}

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    permissions:
      contents: read
      pages: read
    strategy:
      fail-fast: false
      matrix:
        python: ["3.11", "3.13"]
    env:
      CHROMIUM: /usr/bin/google-chrome
    steps:
      - uses: actions/checkout@v7
        with:
          fetch-depth: 0 # the install test's pip never finishes on a shallow clone
      - uses: actions/setup-python@v7
        with:
          python-version: ${{ matrix.python }}
          cache: pip
      - run: make setup
      - name: Download the outside data (a chapter without its data keeps its stored outputs)
        run: make data
        continue-on-error: true
      - name: Point the tests on real data at the downloads
        run: |
          cache=$(.venv/bin/python -c 'import platformdirs; print(platformdirs.user_cache_dir("rmpp"))')
          echo "RMPP_DATA_DIR=$cache" >> "$GITHUB_ENV"
      - run: make lint
        if: matrix.python == '3.11'
      - run: make test
      - run: make test-install
      - name: Ask for the site's address (without it, the usual one of GitHub Pages is assumed)
        id: site
        uses: actions/configure-pages@v6
        continue-on-error: true
      - run: make pdf # the site, with the whole book as a PDF in it
        env:
          BOOK_URL: ${{ steps.site.outputs.base_url }}
      - run: make test-browser
      - uses: actions/upload-pages-artifact@v5
        if: matrix.python == '3.11'
        with:
          path: _build/html
      - uses: actions/upload-artifact@v7
        if: matrix.python == '3.11'
        with:
          name: colab
          path: _build/colab

  publish:
    if: github.ref_name == github.event.repository.default_branch
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5
      - uses: actions/download-artifact@v8
        with:
          name: colab
      # Colab opens notebooks from a branch. These copies begin by installing rmpp.
      - name: Replace the colab branch
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          gh auth setup-git
          git init --quiet --initial-branch colab
          git add chapters
          git -c user.name="$GITHUB_ACTOR" -c user.email="$GITHUB_ACTOR@users.noreply.github.com" \
            commit --quiet --message "Publish the notebooks of $GITHUB_SHA for Colab"
          git push --force "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY" colab
