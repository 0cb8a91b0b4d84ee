"""Advice as one HTML page, which needs no script and asks for no other file."""

from app.present.report.page import CONTENT_SECURITY_POLICY, render

__all__ = ["CONTENT_SECURITY_POLICY", "render"]
