"""The functions and classes that `import iqaserve` offers. Import them from there."""
