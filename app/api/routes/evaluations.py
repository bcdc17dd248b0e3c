"""The evaluations routes."""

from fastapi import APIRouter

router = APIRouter()
