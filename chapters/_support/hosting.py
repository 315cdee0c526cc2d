"""Where the book is published. Only GitHub Actions knows, so a local build has no address."""

import os

COLAB_BRANCH = "colab"


def repository_url() -> str | None:
    server, name = os.environ.get("GITHUB_SERVER_URL"), os.environ.get("GITHUB_REPOSITORY")
    return f"{server}/{name}" if server and name else None


def site_url() -> str | None:
    """The address that GitHub Pages gave the workflow, or else its usual one."""
    if not repository_url():
        return None
    owner, name = os.environ["GITHUB_REPOSITORY"].split("/")
    host = f"{owner.lower()}.github.io"
    usual = f"https://{host}" if name.lower() == host else f"https://{host}/{name}"
    return (os.environ.get("BOOK_URL") or usual).rstrip("/")


def branch() -> str:
    return os.environ.get("GITHUB_REF_NAME", "main")


def revision() -> str:
    return os.environ.get("GITHUB_SHA", branch())


def with_address(citation: str) -> str:
    """The text of CITATION.cff, with the site and the repository if they are known."""
    if not repository_url():
        return citation
    return f'{citation}url: "{site_url()}"\nrepository-code: "{repository_url()}"\n'
