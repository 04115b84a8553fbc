//! Attributes that trace, time and count functions.
