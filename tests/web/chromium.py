"""Headless Chromium, as found on PATH."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = 120_000
_PATH = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)

needs_chromium = pytest.mark.skipif(_PATH is None, reason="Chromium is not installed")


@contextmanager
def browser_page(home):
    """Fails if a page breaks its own security policy, opens a dialog, or loads from anywhere but `home`."""
    complaints = []
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=_PATH) as browser:
        page = browser.new_page()
        page.set_default_timeout(PATIENCE_MS)
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda line: "Security Policy" in line.text and complaints.append(line.text))
        page.on("request", lambda request: request.url.startswith(home) or complaints.append(request.url))
        yield page
    assert complaints == []
