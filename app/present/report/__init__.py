"""Advice or a plan as one HTML page, which needs no script and asks for no other file."""

from app.present.report.page import render
from app.present.report.parts import CONTENT_SECURITY_POLICY
from app.present.report.plan_page import render_plan

__all__ = ["CONTENT_SECURITY_POLICY", "render", "render_plan"]
