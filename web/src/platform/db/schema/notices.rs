//! The tables behind notices.
