//! The tables behind the marking of written reports.
