"""The calibrations routes."""

from fastapi import APIRouter

router = APIRouter()
