//! Configuration files and environment variables as typed settings.
