"""The viewing routes."""

from fastapi import APIRouter

router = APIRouter()
