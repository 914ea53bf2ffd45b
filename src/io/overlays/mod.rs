//! What is laid over a cube: shapes and spectral libraries.
