"""Building a site's images: `iqaserve encode --widths`."""
