"""The syntheses routes."""

from fastapi import APIRouter

router = APIRouter()
