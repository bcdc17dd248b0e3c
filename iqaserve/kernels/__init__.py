"""What hot loops are built from: compilation, SIMD, threads and caches."""
