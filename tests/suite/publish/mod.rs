//! Packing, publishing and the registry server.
