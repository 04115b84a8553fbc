//! What Helioscope's tracing providers share: settings, sampling, queue and delivery.
