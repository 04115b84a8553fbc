//! Built-in health checks: disk, memory, deadlock and trace export.
