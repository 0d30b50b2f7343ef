"""Rewrites every generated page, and the public names of `smetsim.services`."""

from docs.generate import pages, service_names

service_names.FILE.write_text(service_names.source(), encoding="utf-8")
for page in pages.REGIONS:
    page.write_text(pages.updated(page), encoding="utf-8")
