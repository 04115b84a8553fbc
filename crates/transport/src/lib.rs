//! HTTP and gRPC delivery to trace collectors.
